#include "information/exponents/star_comparison.hpp"

#include <algorithm>

#include "information/exponents/star_state.hpp"
#include "linalg/complex.hpp"
#include "linalg/rank_one.hpp"
#include "math/bessel.hpp"
#include "pupil/kinds/round_maps.hpp"
#include "pupil/modes/basis.hpp"
#include "pupil/modes/noll.hpp"
#include "state/factor.hpp"

namespace subray {
namespace {

// Each takes a matrix product.
constexpr size_t max_companions = 16;
constexpr int max_star_order = 128;
constexpr Index max_joined_modes = 2000;
// The companions' amplitudes are this accurate behind a pupil that is not round, whose map grows quickly with
// its order. An error enters the exponents to first order, and they hold 1e-6.
constexpr double shaped_amplitude_accuracy = 1e-9;

bool is_single_point(const SourcePart& part) {
  return part.shape->traits().nodes == 1 && part.shape->extent(part.point).max_radius == 0;
}

bool is_round_area(const SourcePart& part) {
  return Source(*part.shape, part.point).round() && part.point[size_key] > 0 &&
         part.shape->has_area(part.point);
}

Complex place_of(const SourcePart& part) { return {part.point[x0_key], part.point[y0_key]}; }

// Whether two stars differ only in their share of the light.
bool have_one_profile(const std::vector<SourcePart>& one, const std::vector<SourcePart>& other) {
  const auto profile_is_given = [](const SourcePart& part) { return !part.shape->traits().formula; };
  return one.size() == 1 && other.size() == 1 && one[0].shape == other[0].shape && profile_is_given(one[0]) &&
         one[0].point[size_key] == other[0].point[size_key] &&
         one[0].shape->extent(one[0].point).hole == other[0].shape->extent(other[0].point).hole;
}

void add_level_pairs(BoundedDivergences& comparison, const Eigenvalues& first, const Eigenvalues& second,
                     const Matrix& overlaps, double weight, double sky) {
  for (Index j = 0; j < overlaps.cols(); ++j) {
    for (Index i = 0; i < overlaps.rows(); ++i) {
      const double p = first.values[i], q = second.values[j];
      if (overlaps(i, j) == 0 || (p == 0 && q == 0)) continue;
      comparison.add(weight * square(overlaps(i, j)), {p, p > 0 ? p : first.null_most},
                     {q, q > 0 ? q : second.null_most}, sky, p - q);
    }
  }
}

struct JoinedState : Eigenvalues {
  Matrix vectors;  // on the star's eigenvectors; empty if they are those
};

// (companion, mode): the amplitudes in the pupil's own modes, times the root of each companion's light.
Matrix companion_amplitudes(const std::vector<StarPair::Companion>& companions, double trace,
                            const Aperture& aperture, int map_order) {
  const Index count = std::ssize(companions);
  if (count == 0) return Matrix::Zero(0, mode_count(map_order));
  SourceQuadrature nodes{Array(count), Array(count), Array(count), 0, {}};
  for (Index k = 0; k < count; ++k) {
    nodes.x[k] = companions[k].place.real();
    nodes.y[k] = companions[k].place.imag();
    nodes.weight[k] = trace * companions[k].share;
  }
  BasisLayout layout{{{{}, map_order, {0, 0, aperture.enclosing_radius()}}}, {{all_indices(count), 0}}};
  return StateFactor(aperture, {std::move(nodes), Wavefront({}, 0)}, std::move(layout), 0)
      .all_amplitudes()
      .table.real();
}

// The star's state in these groups, which the companions join.
JoinedState joined_state(const StarState& star, const std::vector<const StarGroup*>& groups, Index size,
                         const Matrix& companions) {
  JoinedState state{{Vector(size)}, {}};
  Matrix amplitudes(companions.rows(), size);
  Index first = 0;
  for (const StarGroup* group : groups) {
    const StarBlock& block = star.blocks[group->block];
    state.values.segment(first, block.values.size()) = block.values;
    state.null_most = std::max(state.null_most, block.null_most);
    amplitudes.middleCols(first, block.values.size()) =
        product(companions(Eigen::all, group->modes), block.vectors);
    first += block.values.size();
  }
  for (Index k = 0; k < amplitudes.rows(); ++k) {
    const Vector own = amplitudes.row(k);
    state.vectors =
        k == 0 ? add_rank_one(state.values, own)
               : product(state.vectors, add_rank_one(state.values, inner_product(state.vectors, own)));
  }
  return state;
}

}  // namespace

std::optional<StarPair> StarPair::of(const Observation& first, const Observation& second) {
  const Symmetry symmetry = first.aperture.symmetry();
  if (first.has_wavefront_error() || second.has_wavefront_error() || !symmetry.inversion) return std::nullopt;
  StarPair pair;
  pair.aperture_ = &first.aperture;
  pair.in_line_ = (symmetry.mirrors & mirror_y) != 0;
  std::array<Complex, 2> centres;
  std::optional<double> axis;
  for (const int side : {0, 1}) {
    const Observation& own = side == 0 ? first : second;
    System& system = pair.systems_[side];
    std::vector<SourcePart> parts = own.source.shape.flat_parts(own.source);
    const auto star = std::ranges::find_if(parts, is_round_area);
    if (star == parts.end()) return std::nullopt;
    const Complex centre = place_of(*star);
    centres[side] =
        Complex(own.placement.x0, own.placement.y0) + std::polar(1.0, own.placement.angle) * centre;
    for (SourcePart& part : parts) {
      const Complex offset = place_of(part) - centre;
      if (is_round_area(part) && offset == 0.0) {
        system.star.push_back(std::move(part));
        continue;
      }
      if (!is_single_point(part) || system.companions.size() == max_companions) return std::nullopt;
      const double angle = own.placement.angle + std::arg(offset);
      if (!axis) axis = symmetry.round ? angle : 0;
      Complex place = std::polar(std::abs(offset), angle - *axis);
      if (std::abs(angle - *axis) == pi) place.imag(0);
      system.companions.push_back({place, part.share});
      pair.in_line_ = pair.in_line_ && place.imag() == 0;
    }
  }
  return centres[0] == centres[1] ? std::optional(std::move(pair)) : std::nullopt;
}

// A faint part needs fewer of its own digits.
int StarPair::order(double accuracy) const {
  int highest = 2;
  const auto include = [&](double radius, double share) {
    highest = std::max(
        highest, max_order_for(aperture_->enclosing_radius() * radius, std::min(1e-3, accuracy / share)));
  };
  for (const System& system : systems_) {
    for (const SourcePart& part : system.star)
      include(Source(*part.shape, part.point).max_radius(), part.share);
    for (const Companion& companion : system.companions) include(std::abs(companion.place), companion.share);
  }
  return highest;
}

Index StarPair::joined_modes(int order) const {
  return !has_companions() ? 0 : in_line_ ? (mode_count(order) + order / 2 + 1) / 2 : mode_count(order);
}

int StarPair::map_order(int order) const {
  // A faint companion counts in full, since its light is all that the exponents see.
  double radius = 0;
  for (const System& system : systems_) {
    for (const SourcePart& part : system.star)
      radius = std::max(radius, Source(*part.shape, part.point).max_radius());
    for (const Companion& companion : system.companions) radius = std::max(radius, std::abs(companion.place));
  }
  if (aperture_->symmetry().round) return map_order_for(radius, order);
  // The rounds and the colours share a map.
  return (std::max(order + 2,
                   bessel_order(two_pi * aperture_->enclosing_radius() * radius, shaped_amplitude_accuracy)) +
          3) /
         4 * 4;
}

bool StarPair::fits(int order) const {
  return order <= max_star_order && joined_modes(order) <= max_joined_modes &&
         map_pays(*aperture_, map_order(order));
}

Plan StarPair::plan(int order) const {
  const double joined = as_double(joined_modes(order)), modes = as_double(mode_count(order));
  Plan plan = plan_pupil_map(*aperture_, map_order(order), 0);
  const double block = aperture_->symmetry().round
                           ? order / 3.0
                           : modes * plan.tables / square(as_double(mode_count(map_order(order))));
  // Jacobi's method on each block of both stars, then each companion's secular equation and the pairs' terms.
  return plan +=
         {{2000 * modes + 50 * square(joined),
           joined * square(joined) * as_double(systems_[0].companions.size() + systems_[1].companions.size()),
           8 * modes * square(block)},
          4 * plan.tables + 6 * modes * block + 8 * square(joined),
          4 * (square(joined) + modes * block)};
}

void StarPair::compare(BoundedDivergences& comparison, std::array<double, 2> traces, double sky,
                       double accuracy) const {
  const int max_order = order(accuracy), mapped = map_order(max_order);
  const std::array companions{companion_amplitudes(systems_[0].companions, traces[0], *aperture_, mapped),
                              companion_amplitudes(systems_[1].companions, traces[1], *aperture_, mapped)};
  const auto has_no_companion = [&](const std::vector<Index>& modes) {
    return std::ranges::all_of(
        companions, [&](const Matrix& own) { return (own(Eigen::all, modes).array() == 0).all(); });
  };
  const auto &one = systems_[0].star, &other = systems_[1].star;
  const bool same = have_one_profile(one, other);
  // Where two states differ only by a factor, each term of the exponents is proportional to its eigenvalue.
  const auto only_trace = [&](const std::vector<Index>& modes) {
    return same && sky == 0 && has_no_companion(modes);
  };
  const auto state_of = [&](const std::vector<SourcePart>& star) {
    return star_state(star, *aperture_, max_order, mapped, accuracy, only_trace);
  };
  StarState first = state_of(one), second = same ? first : state_of(other);
  first.scale_light(traces[0]);
  second.scale_light(same ? traces[1] * other[0].share / one[0].share : traces[1]);

  std::vector<Matrix> own_overlaps;
  for (size_t i = 0; i < first.blocks.size(); ++i) {
    const Matrix& vectors = first.blocks[i].vectors;
    own_overlaps.push_back(same ? Matrix::Identity(vectors.cols(), vectors.cols())
                                : inner_product(vectors, second.blocks[i].vectors));
  }
  std::vector<const StarGroup*> joined;
  std::vector<int> left_alone(first.blocks.size());
  Index size = 0;
  for (const StarGroup& group : first.groups) {
    if (has_no_companion(group.modes)) {
      ++left_alone[group.block];
    } else {
      joined.push_back(&group);
      size += std::ssize(group.modes);
    }
  }
  if (size > 0) {
    const JoinedState rho = joined_state(first, joined, size, companions[0]),
                      sigma = joined_state(second, joined, size, companions[1]);
    Matrix overlaps = sigma.vectors.size() > 0 ? sigma.vectors : Matrix::Identity(size, size);
    for (Index i = 0, at = 0; !same && i < std::ssize(joined); at += std::ssize(joined[i++]->modes)) {
      const Matrix& own = own_overlaps[joined[i]->block];
      overlaps.middleRows(at, own.rows()) = product(own, overlaps.middleRows(at, own.rows()));
    }
    if (rho.vectors.size() > 0)
      overlaps = same && sigma.vectors.size() == 0 ? Matrix(rho.vectors.transpose())
                                                   : inner_product(rho.vectors, overlaps);
    add_level_pairs(comparison, rho, sigma, overlaps, 1, sky);
  }
  for (size_t i = 0; i < left_alone.size(); ++i) {
    if (left_alone[i] > 0)
      add_level_pairs(comparison, first.blocks[i], second.blocks[i], own_overlaps[i], left_alone[i], sky);
  }
}

}  // namespace subray
