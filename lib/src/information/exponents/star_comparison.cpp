#include "information/exponents/star_comparison.hpp"

#include <algorithm>

#include "base/cancel.hpp"
#include "linalg/complex.hpp"
#include "linalg/rank_one.hpp"
#include "linalg/svd.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

// Each takes a matrix product.
constexpr size_t max_companions = 16;
constexpr int max_star_order = 128;
constexpr Index max_joined_modes = 2000;
// graded_svd stops at a squared norm of 1e-140.
constexpr double unresolved_level = 1e-138;

bool is_single_point(const SourcePart& part) {
  return part.shape->traits().nodes == 1 && part.shape->extent(part.point).max_radius == 0;
}

bool is_round_area(const SourcePart& part) {
  return Source(*part.shape, part.point).round() && part.point[size_key] > 0 &&
         part.shape->has_area(part.point);
}

Complex place_of(const SourcePart& part) { return {part.point[x0_key], part.point[y0_key]}; }

// A full set of eigenvalues, some perhaps 0 because they are too faint to find.
struct Levels {
  Vector values;
  double null_most = 0;  // what those can be
};

struct StarBlock : Levels {
  Matrix vectors;
};

// Adds columns until the basis is whole, each from the mode that is least within the span so far.
void complete_basis(Matrix& vectors) {
  Index known = vectors.cols();
  vectors.conservativeResize(Eigen::NoChange, vectors.rows());
  for (; known < vectors.cols(); ++known) {
    const auto span = vectors.leftCols(known);
    Index mode = 0;
    span.rowwise().squaredNorm().minCoeff(&mode);
    Vector next = Vector::Unit(vectors.rows(), mode);
    for (int pass = 0; pass < 2; ++pass) next -= span.lazyProduct(Vector(span.transpose().lazyProduct(next)));
    vectors.col(known) = next.normalized();
  }
}

// By azimuthal order.
std::vector<StarBlock> star_blocks(const std::vector<SourcePart>& star, double trace, const RoundPupil& pupil,
                                   int order, double accuracy) {
  Array radii, roots;
  for (const SourcePart& part : star) {
    // Even a small star needs its full rank in every order.
    const SourceQuadrature rings = Source(*part.shape, part.point).rings(accuracy, 2 * order + 2);
    radii = stacked(radii, rings.x);
    roots = stacked(roots, (trace * part.share * rings.weight).sqrt());
  }
  const RadialTable radial = pupil.radial(radii, order);
  std::vector<StarBlock> blocks;
  for (int m = 0; m <= order; radial.forget(m++)) {
    stop_if_cancelled();
    Matrix rows(radii.size(), (order - m) / 2 + 1);
    for (int k = 0; k < rows.cols(); ++k)
      rows.col(k) =
          roots * Eigen::Map<const Array>(radial.column(RadialTable::value, m + 2 * k, m), radii.size());
    StarBlock& block = blocks.emplace_back(StarBlock{{Vector::Zero(rows.cols())}, {}});
    GradedSvd factors = graded_svd(std::move(rows));
    block.values.head(factors.values.size()) = factors.values.cwiseAbs2();
    block.null_most = std::max(square(factors.dropped), unresolved_level);
    block.vectors = std::move(factors.vectors);
    complete_basis(block.vectors);
  }
  return blocks;
}

void add_level_pairs(BoundedComparison& comparison, const Levels& first, const Levels& second,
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

// The modes of one azimuthal order and one parity, within the block that the companions join.
struct ModeGroup {
  int m;
  bool sine;
  Index first, count;
};

struct JoinedState : Levels {
  Matrix vectors;  // on the star's eigenvectors; empty if they are those
};

JoinedState joined_state(const std::vector<StarBlock>& blocks, const std::vector<ModeGroup>& groups,
                         const std::vector<StarPair::Companion>& companions, double trace,
                         const RoundPupil& pupil) {
  JoinedState state{{Vector(groups.back().first + groups.back().count)}, {}};
  for (const ModeGroup& group : groups) {
    state.values.segment(group.first, group.count) = blocks[group.m].values;
    state.null_most = std::max(state.null_most, blocks[group.m].null_most);
  }
  for (const auto& [radius, angle, share] : companions) {
    const RadialTable radial = pupil.radial(Array::Constant(1, radius), groups.back().m);
    Vector amplitudes = Vector::Zero(state.values.size());
    for (const auto& [m, sine, first, count] : groups) {
      const double factor =
          std::sqrt((m == 0 ? 1 : 2) * trace * share) * (sine ? std::sin(m * angle) : std::cos(m * angle));
      for (int k = 0; k < count; ++k)
        amplitudes.segment(first, count) +=
            factor * *radial.column(RadialTable::value, m + 2 * k, m) * blocks[m].vectors.row(k).transpose();
    }
    if (state.vectors.size() == 0) {
      state.vectors = add_rank_one(state.values, amplitudes);
    } else {
      state.vectors =
          product(state.vectors, add_rank_one(state.values, inner_product(state.vectors, amplitudes)));
    }
  }
  return state;
}

}  // namespace

std::optional<StarPair> StarPair::of(const Observation& first, const Observation& second) {
  if (!first.has_round_pupil() || !second.has_round_pupil()) return std::nullopt;
  StarPair pair;
  pair.pupil_ = &first.round_pupil();
  std::array<Complex, 2> centres;
  std::optional<double> axis;
  for (const int side : {0, 1}) {
    const Observation& own = side == 0 ? first : second;
    System& system = pair.systems_[side];
    std::vector<SourcePart> parts = flat_parts(own.source);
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
      if (!axis) axis = angle;
      system.companions.push_back({std::abs(offset), angle - *axis, part.share});
      pair.in_line_ = pair.in_line_ && (angle == *axis || std::abs(angle - *axis) == pi);
    }
  }
  return centres[0] == centres[1] ? std::optional(std::move(pair)) : std::nullopt;
}

// A faint part needs fewer of its own digits.
int StarPair::order(double accuracy) const {
  int highest = 2;
  const auto include = [&](double radius, double share) {
    highest = std::max(highest, max_order_for(radius, std::min(1e-3, accuracy / share)));
  };
  for (const System& system : systems_) {
    for (const SourcePart& part : system.star)
      include(Source(*part.shape, part.point).max_radius(), part.share);
    for (const Companion& companion : system.companions) include(companion.radius, companion.share);
  }
  return highest;
}

Index StarPair::joined_modes(int order) const {
  return !has_companions() ? 0 : in_line_ ? (mode_count(order) + order / 2 + 1) / 2 : mode_count(order);
}

bool StarPair::fits(int order) const {
  return order <= max_star_order && joined_modes(order) <= max_joined_modes;
}

void StarPair::compare(BoundedComparison& comparison, std::array<double, 2> traces, double sky,
                       double accuracy) const {
  const int max_order = order(accuracy);
  const std::vector<StarBlock> first = star_blocks(systems_[0].star, traces[0], *pupil_, max_order, accuracy),
                               second =
                                   star_blocks(systems_[1].star, traces[1], *pupil_, max_order, accuracy);
  std::vector<ModeGroup> groups;
  std::vector<Matrix> own_overlaps;
  std::vector<int> left_alone(max_order + 1);
  const Index joined = joined_modes(max_order);
  Matrix overlaps = Matrix::Zero(joined, joined);
  for (int m = 0, at = 0; m <= max_order; ++m) {
    const Matrix& own =
        own_overlaps.emplace_back(first[m].vectors.transpose().lazyProduct(second[m].vectors));
    for (const bool sine : {false, true}) {
      if (sine && m == 0) continue;
      if (joined == 0 || (sine && in_line_)) {
        ++left_alone[m];
        continue;
      }
      groups.push_back({m, sine, at, own.rows()});
      overlaps.block(at, at, own.rows(), own.rows()) = own;
      at += static_cast<int>(own.rows());
    }
  }
  if (joined > 0) {
    const JoinedState rho = joined_state(first, groups, systems_[0].companions, traces[0], *pupil_),
                      sigma = joined_state(second, groups, systems_[1].companions, traces[1], *pupil_);
    if (rho.vectors.size() > 0) overlaps = inner_product(rho.vectors, overlaps);
    if (sigma.vectors.size() > 0) overlaps = product(overlaps, sigma.vectors);
    add_level_pairs(comparison, rho, sigma, overlaps, 1, sky);
  }
  for (int m = 0; m <= max_order; ++m) {
    if (left_alone[m] > 0)
      add_level_pairs(comparison, first[m], second[m], own_overlaps[m], left_alone[m], sky);
  }
}

}  // namespace subray
