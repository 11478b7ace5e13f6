#include "pupil/modes/pupil_map.hpp"

#include <array>

#include "pupil/modes/basis.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

std::vector<ModeGroup> azimuthal_groups(const RoundPupil& pupil, int max_order) {
  std::vector<ModeGroup> groups;
  for (int m = 0; m <= max_order; ++m) {
    const std::shared_ptr<const Matrix> map = pupil.map(m, max_order);
    for (int sine = 0; sine <= std::min(m, 1); ++sine) {
      ModeGroup& group = groups.emplace_back(ModeGroup{{}, map});
      for (int p = m; p <= max_order; p += 2) group.modes.push_back(noll_index(p, m, sine == 1));
    }
  }
  return groups;
}

std::vector<ModeGroup> parity_groups(const Aperture& aperture, int max_order) {
  const Symmetry symmetry = aperture.symmetry();
  const Basis basis = Basis::zernike(max_order);
  std::array<std::vector<Index>, both_mirrors + 1> classes;
  Vector signs(mode_count(max_order));
  for (Index j = 0; j < signs.size(); ++j) {
    const Mode& mode = basis.modes()[j];
    classes[symmetry.mirrors != 0 ? mode.parity & symmetry.mirrors
            : symmetry.inversion  ? mode.order % 2
                                  : 0]
        .push_back(j);
    signs[j] = order_sign(mode.order);
  }
  // A map begins with those of all lower orders, so neighbouring orders share one factorisation.
  const std::shared_ptr<const Matrix> whole = aperture.zernike_map((max_order + 3) / 4 * 4);
  std::vector<ModeGroup> groups;
  for (std::vector<Index>& modes : classes) {
    if (modes.empty()) continue;
    const Vector own = signs(modes);
    auto map = std::make_shared<const Matrix>(own.asDiagonal() * (*whole)(modes, modes).transpose() *
                                              own.asDiagonal());
    groups.push_back({std::move(modes), std::move(map)});
  }
  return groups;
}

}  // namespace

Index PupilMap::size() const {
  Index values = 0;
  for (const ModeGroup& group : groups) values += group.map->size();
  return values;
}

Vector PupilMap::mode_errors() const {
  Index count = 0;
  for (const ModeGroup& group : groups) count += std::ssize(group.modes);
  Vector errors(count);
  for (const ModeGroup& group : groups)
    errors(group.modes) = (epsilon / group.map->diagonal().array()).min(1);
  errors[0] = 0;
  for (Index j = 1; j < count; ++j) errors[j] = std::max(errors[j - 1], errors[j]);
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

std::shared_ptr<const PupilMap> pupil_map(const Aperture& aperture, int max_order) {
  return aperture.remembered<PupilMap>("pupil map", {static_cast<double>(max_order)}, [&] {
    const RoundPupil* round = aperture.as_round();
    PupilMap whole{round != nullptr ? azimuthal_groups(*round, max_order)
                                    : parity_groups(aperture, max_order)};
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
