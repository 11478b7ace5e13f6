#include "pupil/modes/pupil_map.hpp"

#include <array>

#include "linalg/symmetric.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

// Gives `action` the columns of each group as real rows, with the group's real map.
template <class Action>
void for_each_group(const PupilMap& map, ComplexMatrix& rows, const Action& action) {
  for (const ModeGroup& group : map.groups) {
    const auto turn = [&](Index mode) { return radial_order(mode) % 2 == 0 ? Complex(1) : Complex(0, -1); };
    ComplexMatrix own(rows.rows(), std::ssize(group.modes));
    for (Index k = 0; k < own.cols(); ++k) own.col(k) = turn(group.modes[k]) * rows.col(group.modes[k]);
    action(as_real(own), *group.map);
    for (Index k = 0; k < own.cols(); ++k)
      rows.col(group.modes[k]) = std::conj(turn(group.modes[k])) * own.col(k);
  }
}

}  // namespace

double PupilMap::bytes() const {
  double sum = 0;
  for (const ModeGroup& group : groups) sum += bytes_of(*group.map) + bytes_of(group.modes);
  return sum;
}

void PupilMap::apply(ComplexMatrix& rows) const { for_each_group(*this, rows, times_triangle); }

void PupilMap::apply_inverse(ComplexMatrix& rows) const { for_each_group(*this, rows, over_triangle); }

void PupilMap::apply_inverse_adjoint(ComplexMatrix& rows) const {
  for_each_group(*this, rows, over_transposed_triangle);
}

Vector PupilMap::diagonal(Index count) const {
  Vector values = Vector::Ones(count);
  for (const ModeGroup& group : groups) {
    for (Index k = 0; k < std::ssize(group.modes) && group.modes[k] < count; ++k)
      values[group.modes[k]] = (*group.map)(k, k);
  }
  return values;
}

Vector mode_errors(const Vector& diagonal) {
  Vector errors = (epsilon / diagonal.array()).min(1);
  errors[0] = 0;
  for (Index j = 1; j < errors.size(); ++j) errors[j] = std::max(errors[j - 1], errors[j]);
  return errors;
}

PupilMap PupilMap::trimmed(int lit_order, double radius, double amplitude) const {
  PupilMap result{{}, gain};
  result.groups.reserve(groups.size());
  for (const ModeGroup& group : groups) {
    const int order = group.leak < amplitude ? 0 : max_order_for(radius, square(amplitude / group.leak));
    const auto end = std::ranges::lower_bound(group.modes, mode_count(std::max(order, lit_order)));
    if (end != group.modes.begin())
      result.groups.push_back({{group.modes.begin(), end}, group.map, group.leak});
  }
  return result;
}

int mapped_order(double radius, double amplitude) {
  return (max_order_for(radius, square(amplitude)) + 1) / 2 * 2;
}

Plan plan_pupil_map(const Aperture& aperture, int max_order, double rows) {
  const Symmetry symmetry = aperture.symmetry();
  const double order = max_order + 2, modes = square(order) / 2;
  if (symmetry.round) {
    const double size =
        aperture.area().covers.empty() && aperture.area().waist == infinity ? 0 : modes * order / 6;
    return Plan::for_table({.values = size}, size) + Plan{{.products = 4 * rows * size}};
  }
  const double groups = symmetry.mirrors == both_mirrors              ? 4
                        : symmetry.mirrors != 0 || symmetry.inversion ? 2
                                                                      : 1,
               size = square(modes) / groups;
  // The rule's lines each give a row for every other degree, of which the staircase leaves a fifth.
  const double lines = order * (8 + 4 * std::sqrt(as_double(aperture.area().openings.size())));
  return Plan::for_table({lines * square(order), size * (4 * modes / groups + lines * order / 6)}, size,
                         5 * size / groups + 2000 * modes / groups + 4 * lines * order) +
         Plan{{.products = rows * size}};
}

std::shared_ptr<const PupilMap> pupil_map(const Aperture& aperture, int max_order) {
  return aperture.table<PupilMap>("pupil map", {static_cast<double>(max_order)}, [&] {
    PupilMap whole{aperture.mode_groups(max_order)};
    for (ModeGroup& group : whole.groups) {
      const Matrix& map = *group.map;
      whole.gain = std::max(whole.gain, map.rowwise().squaredNorm().maxCoeff());
      for (Index row = 1; row < map.rows(); ++row)
        group.leak = std::max(group.leak, map.row(row).head(row).norm());
    }
    return whole;
  });
}

}  // namespace subray
