#include "information/exponents/state_comparison.hpp"

#include <algorithm>

#include "pupil/modes/basis.hpp"
#include "pupil/modes/noll.hpp"
#include "state/microscope/radiation.hpp"
#include "state/random/limits.hpp"
#include "state/random/piston_basis.hpp"
#include "state/real_form.hpp"

namespace subray {
namespace {

// Jacobi's method takes seconds at this order.
constexpr Index max_graded_columns = 500;

// One colour of one hypothesis, in the frame in which they are compared.
struct ComparedColour {
  const State* light;
  double weight;
  Placement placement;
  Wavefront wavefront;
  SourceQuadrature nodes = {};
  double spread = 0, own_radius = 0;  // about its centroid
  Placement centroid = {};

  void sample(double accuracy, int extra_degree, bool keep_mirror) {
    nodes = light->source.quadrature(accuracy, extra_degree);
    nodes.unfold(keep_mirror && placement.angle == 0 && placement.y0 == 0 ? mirror_x : both_mirrors);
    nodes.turn(std::cos(placement.angle), std::sin(placement.angle));
    nodes.x += placement.x0;
    nodes.y += placement.y0;
  }

  void locate() {
    sample(1e-6, 0, false);
    // A centroid that is only rounding would spoil exact zeros.
    const auto mean = [&](const Array& values) {
      const double sum = (nodes.weight * (values - values[0])).sum() + values[0];
      return std::abs(sum) < 1e-12 * values.abs().maxCoeff() ? 0 : sum;
    };
    centroid = {placement.angle, mean(nodes.x), mean(nodes.y)};
    const Array squares = (nodes.x - centroid.x0).square() + (nodes.y - centroid.y0).square();
    spread = (nodes.weight * squares).sum();
    own_radius = std::sqrt(squares.maxCoeff());
  }

  // The order that holds all but `accuracy` of its light. A faint part of a scene needs fewer of its own
  // digits.
  int lit_order(double pupil, double accuracy) {
    if (!light->source.shape.traits().scene && light->source.jitter == 0)
      return max_order_for(pupil * (centroid.offset() + own_radius), accuracy);
    sample(1e-6, 0, false);
    const Array radii = (nodes.x.square() + nodes.y.square()).sqrt();
    int order = 2;
    for (Index k = 0; k < nodes.size(); ++k)
      order = std::max(
          order, max_order_for(pupil * radii[k],
                               std::min(1e-3, accuracy / (radii >= radii[k]).select(nodes.weight, 0).sum())));
    return order;
  }

  // Jitter and noise leave no last eigenvalue either.
  bool has_area() const {
    return light->source.jitter > 0 || !light->random.terms.empty() ||
           (light->source.scaling.size > 0 && light->source.has_area());
  }

  // Those of the latest sample. Noise of the wavefront takes its own, for each tier of screens.
  Emitters emitters() const {
    if (light->random.terms.empty())
      return emitters_of(*light, wavefront, light->accuracy, [&](double /*accuracy*/) { return nodes; });
    return emitters_of(*light, wavefront, light->accuracy, [copy = *this](double accuracy) mutable {
      copy.sample(accuracy, 2, false);
      return copy.nodes;
    });
  }
};

using ComparedColours = std::vector<ComparedColour>;

ComparedColours compared_colours(std::span<const ColourState* const> colours) {
  ComparedColours lit;
  for (const ColourState* each : colours) {
    if (each->colour.light == 0) continue;
    lit.push_back({&each->state, each->colour.weight(), each->state.placement, each->state.wavefront()});
    lit.back().locate();
  }
  return lit;
}

// For one colour, a shift, a phase and in a round pupil without noise or dipoles a turn are unitary changes
// of both states. A depth is such a phase unless light fades with it.
void centre_on_compact(ComparedColour& one, ComparedColour& other) {
  const ComparedColour& compact = one.spread < other.spread ? one : other;
  const Placement origin = compact.centroid;
  const bool round =
      one.light->aperture.as_round() != nullptr && one.light->random.terms.empty() && !one.light->objective;
  const double turn = round ? origin.angle : 0,
               depth = one.light->has_evanescent_light() ? 0 : compact.light->source.point[z0_key];
  for (ComparedColour* each : {&one, &other}) {
    for (Placement* place : {&each->placement, &each->centroid}) {
      const double x = place->x0 - origin.x0, y = place->y0 - origin.y0;
      *place = {place->angle - turn, std::cos(turn) * x + std::sin(turn) * y,
                std::cos(turn) * y - std::sin(turn) * x};
    }
    each->wavefront.flatten();
    each->wavefront.add_depth(each->light->source.point[z0_key] - depth);
  }
}

struct Eigenpairs {
  Vector values;
  Matrix vectors;
  double null_most = 0;  // what an eigenvalue that was not found can be
};

// `floored` takes the quicker factorisation, which is right only to a rounding of the largest value.
Eigenpairs eigenpairs(const ModalField& field, const std::vector<Index>& modes, RealForm form, bool graded,
                      bool has_area, bool floored) {
  const Index repeats = form == RealForm::doubled ? 2 : 1, columns = repeats * std::ssize(modes);
  if (field.nodes == 0) return {Vector(), Matrix(columns, 0)};
  Matrix rows(repeats * field.nodes, columns);
  write_real_rows(field, modes, form, 0, field.nodes, rows);
  if (rows.isZero(0)) return {Vector(), Matrix(columns, 0)};
  GradedSvd factors;
  // A small source's columns fall so steeply that few rotations are needed.
  const bool steep = graded && rows.rightCols(1).norm() < 1e-30 * rows.norm();
  if (!floored && std::min(rows.rows(), columns) <= (steep ? 4 : 1) * max_graded_columns) {
    factors = graded_svd(rows);
  } else {
    StreamingSvd svd(rows.rows(), columns, 0);
    for (Index first = 0; first < rows.rows(); first += pending_limit) {
      const Index count = std::min(pending_limit, rows.rows() - first);
      svd.next_rows(count) = rows.middleRows(first, count);
    }
    Svd found = svd.finish();
    factors = {std::move(found.values), std::move(found.vectors)};
    graded = false;
  }
  const double noise = graded ? 0 : 32 * epsilon * rows.norm();
  std::vector<Index> kept;
  for (Index i = 0; i < factors.values.size(); ++i) {
    if (factors.values[i] > noise) kept.push_back(i);
  }
  const double most = !has_area                        ? 0
                      : factors.dropped > 0 || !graded ? std::max(noise, factors.dropped)
                                                       : factors.values.minCoeff();
  return {factors.values(kept).cwiseAbs2(), factors.vectors(Eigen::seqN(0, columns), kept), square(most)};
}

void add_pairs(BoundedDivergences& comparison, const Eigenpairs& first, const Eigenpairs& second,
               double weight, double sky) {
  const Matrix overlaps = inner_product(first.vectors, second.vectors);
  const auto exact = [](double value) { return BoundedDivergences::Amount{value, value}; };
  for (Index j = 0; j < overlaps.cols(); ++j) {
    for (Index i = 0; i < overlaps.rows(); ++i)
      comparison.add(weight * square(overlaps(i, j)), exact(first.values[i]), exact(second.values[j]), sky,
                     first.values[i] - second.values[j]);
  }
  // The residuals themselves, since 1 less the overlaps would be rounding.
  const Index modes = first.vectors.rows();
  const Matrix only_first = first.vectors - outer_product(second.vectors, overlaps),
               only_second = second.vectors - product(first.vectors, overlaps);
  for (Index i = 0; overlaps.cols() < modes && i < overlaps.rows(); ++i)
    comparison.add(weight * only_first.col(i).squaredNorm(), exact(first.values[i]), {0, second.null_most},
                   sky, first.values[i]);
  for (Index j = 0; overlaps.rows() < modes && j < overlaps.cols(); ++j)
    comparison.add(weight * only_second.col(j).squaredNorm(), {0, first.null_most}, exact(second.values[j]),
                   sky, -second.values[j]);
}

// The emitters of both hypotheses in one list, the first's first.
struct JointEmitters {
  explicit JointEmitters(const std::array<ComparedColours, 2>& sides) {
    for (const int side : {0, 1}) {
      for (const ComparedColour& each : sides[side]) {
        Emitters own = each.emitters();
        own.nodes.weight *= each.weight;
        counts[side] += own.size();
        has_area[side] = has_area[side] || each.has_area();
        if (all) {
          all->append(own);
        } else {
          all = std::move(own);
        }
      }
    }
  }

  // The light that cannot count, if the exponents between two small sources follow this power of their sizes.
  double least_light(const State& state, int power) const {
    const SourceQuadrature& nodes = all.value().nodes;
    const double width =
        std::hypot(nodes.x.maxCoeff() - nodes.x.minCoeff(), nodes.y.maxCoeff() - nodes.y.minCoeff());
    return state.accuracy *
           (width > 0 ? std::pow(std::min(1.0, state.aperture.edge() * width), power) : 1e-12);
  }

  std::optional<Emitters> all;
  std::array<Index, 2> counts = {};
  std::array<bool, 2> has_area = {};
};

// Samples each colour for a basis of the pupil's own modes up to `order`. Returns whether the nodes stand for
// their images in y too, which splits both states into two blocks.
bool sample_for_own_modes(std::array<ComparedColours, 2>& sides, const Aperture& aperture, double accuracy,
                          int order, bool thorough) {
  bool mirrored = (aperture.symmetry().mirrors & mirror_y) != 0;
  for (ComparedColours& side : sides) {
    for (ComparedColour& each : side) {
      // A small source needs its full rank in every order that the other lights.
      const bool every_part = thorough && each.light->source.shape.traits().scene;
      const int lit =
          every_part
              ? 2
              : std::min(order, max_order_for(aperture.enclosing_radius() * each.own_radius, accuracy));
      each.sample(accuracy, 2 * (order - lit) + 2, true);
      mirrored = mirrored && each.wavefront.vanishes() && each.light->random.terms.empty() &&
                 each.nodes.z.size() == 0 && each.nodes.mirrors == mirror_y;
    }
  }
  for (ComparedColours& side : sides) {
    for (ComparedColour& each : side) each.nodes.unfold(mirrored ? 0 : both_mirrors);
  }
  return mirrored;
}

// Both hypotheses' emitters in one basis.
struct JointFactor {
  JointEmitters joint;
  StateFactor factor;
  Index modes;  // those that are compared
  bool mirrored;
  double least_light = 0;  // if above 0, fainter modes are left out, and no eigenvalue needs its own digits
};

void add_factor_pairs(BoundedDivergences& comparison, const JointFactor& compared, double sky) {
  const JointEmitters& joint = compared.joint;
  const StateFactor& factor = compared.factor;
  const Index modes = compared.modes;
  const bool floored = compared.least_light > 0;
  const ModalField both = factor.all_amplitudes();
  std::array<std::vector<Index>, 2> blocks{all_indices(modes)};
  if (floored)
    std::erase_if(blocks[0], [&](Index j) { return both.table.col(j).squaredNorm() < compared.least_light; });
  if (compared.mirrored) {
    const Basis basis = Basis::zernike(radial_order(modes - 1));
    blocks[0].clear();
    for (Index j = 0; j < modes; ++j) blocks[(basis.modes()[j].parity & mirror_y) != 0 ? 1 : 0].push_back(j);
  }
  const RealForm form = real_form_of(factor);
  for (const std::vector<Index>& block : blocks) {
    if (block.empty()) continue;
    const auto pairs = [&](int side) {
      const ModalField own{joint.counts[side],
                           both.table.middleRows(side * joint.counts[0], joint.counts[side])};
      return eigenpairs(own, block, form, factor.has_graded_coefficients(), joint.has_area[side], floored);
    };
    add_pairs(comparison, pairs(0), pairs(1), form == RealForm::doubled ? 0.5 : 1, sky);
  }
}

std::array<ComparedColours, 2> compared_sides(std::span<const ColourState* const> first,
                                              std::span<const ColourState* const> second) {
  std::array sides{compared_colours(first), compared_colours(second)};
  if (first.size() == 1 && sides[0].size() == 1 && sides[1].size() == 1)
    centre_on_compact(sides[0][0], sides[1][0]);
  return sides;
}

// Returns nullopt if clusters are asked for and do not serve. At least one of the hypotheses has light.
std::optional<JointFactor> joint_factor(std::span<const ColourState* const> first,
                                        std::span<const ColourState* const> second, double sky,
                                        ComparisonBasis basis) {
  std::array sides = compared_sides(first, second);
  const Aperture& aperture = first[0]->state.aperture;
  const double accuracy = first[0]->state.accuracy;
  double faintest = 1;
  int order = 2;
  for (ComparedColours& side : sides) {
    for (ComparedColour& each : side) {
      faintest = std::min(faintest, each.light->source.shape.faintest_share(each.light->source.point));
      if (basis == ComparisonBasis::clusters) {
        each.sample(accuracy, 2, false);
      } else {
        order = std::max(order, each.lit_order(aperture.enclosing_radius(), accuracy));
      }
    }
  }
  BasisDemand demand{.accuracy = std::sqrt(accuracy / faintest) / 100,
                     .allowed_rounding = exponent_tolerance / 1000,
                     .own_order = 0};
  if (basis == ComparisonBasis::clusters) {
    // A star's series must hold its accuracy beside the light of a faint companion.
    demand.accuracy *= std::sqrt(faintest);
    JointEmitters joint(sides);
    if (sky > 0 && first[0]->state.random.any()) {
      // The sky is a floor for the many faint eigenvalues, so any basis will do.
      demand.own_order = BasisDemand::no_order;
      if (overlap_error * faintest < demand.allowed_rounding * sky)
        demand.allowed_rounding = loose_overlap_rounding;
      demand.single_family_order = single_family_order(first[0]->state);
      StateFactor factor(aperture, joint.all.value(), demand);
      const Index modes = factor.layout().size();
      const double least = joint.least_light(first[0]->state, 4) / as_double(modes);
      return JointFactor{std::move(joint), std::move(factor), modes, false, least};
    }
    StateFactor factor(aperture, joint.all.value(), demand);
    // Without a sky, an extended source's faintest eigenvalues count wherever the other source has light.
    if (factor.layout().has_one_family() || (sky == 0 && (joint.has_area[0] || joint.has_area[1])))
      return std::nullopt;
    const Index modes = factor.layout().size();
    return JointFactor{std::move(joint), std::move(factor), modes, false};
  }
  const bool mirrored =
      sample_for_own_modes(sides, aperture, accuracy, order, basis == ComparisonBasis::full_rank);
  demand.own_order = BasisDemand::every_order;
  demand.graded_order = order + 2;
  JointEmitters joint(sides);
  StateFactor factor(aperture, joint.all.value(), demand);
  const Index modes = factor.has_graded_coefficients() ? mode_count(order) : factor.layout().size();
  return JointFactor{std::move(joint), std::move(factor), modes, mirrored};
}

Plan plan_factor_pairs(const JointFactor& both) {
  const double copies = both.factor.is_real() ? 1 : 2, blocks = both.mirrored ? 2 : 1,
               modes = copies * as_double(both.modes) / blocks;
  Plan plan = both.factor.plan();
  double pairs = 1, held = 0;
  for (const Index count : both.joint.counts) {
    const double nodes = copies * as_double(count), rank = std::min(nodes, modes);
    plan += plan_svd(modes, nodes, 1) * (blocks * (rank <= max_graded_columns ? 4 : 1));
    pairs *= rank;
    held += (2 * nodes + 3 * rank) * modes + 4 * as_double(count * both.factor.layout().size());
  }
  // Each pair of eigenvalues is a term of the exponents, which the search for the best power sums many times.
  plan += {{100 * blocks * pairs, 3 * blocks * pairs * modes}};
  plan.held += held;
  plan.kept += 12 * blocks * pairs;
  return plan;
}

// Both hypotheses' emitters in one basis on the openings.
class PistonComparison {
 public:
  PistonComparison(std::span<const ColourState* const> first, std::span<const ColourState* const> second)
      : state_(first[0]->state),
        joint_(sampled(first, second)),
        basis_(state_.aperture, joint_.all.value(), {joint_.least_light(state_, 2), 0}) {}

  Plan plan() const {
    const double modes = basis_.repeats() * as_double(basis_.modes()),
                 nodes = basis_.repeats() * as_double(basis_.nodes()), rank = std::min(modes, nodes);
    Plan plan = basis_.plan() + plan_svd(modes, nodes, 1) * 2;
    plan.held += (2 * nodes + 5 * rank) * modes;
    return plan += {{100 * square(rank), 3 * square(rank) * modes}, 0, 12 * square(rank)};
  }

  void add_to(BoundedDivergences& comparison, double sky) const {
    check_random_cost(plan());
    std::array<std::vector<Eigenpairs>, 2> pairs;
    std::vector<double> copies;
    for (const int side : {0, 1}) {
      copies.clear();
      // A dark side has the other's blocks, with no light.
      const int lit = joint_.counts[side] > 0 ? side : 1 - side;
      for (PistonBasis::Block& block :
           basis_.blocks(lit * joint_.counts[0], joint_.counts[lit], state_.random.segment_piston)) {
        if (lit != side) block.field.table.setZero();
        Eigenpairs& own =
            pairs[side].emplace_back(eigenpairs(block.field, all_indices(block.field.table.cols()),
                                                basis_.form(), false, joint_.has_area[side], true));
        if (joint_.has_area[side]) own.null_most += block.missing_light;
        copies.push_back(block.copies);
      }
    }
    for (size_t i = 0; i < copies.size(); ++i)
      add_pairs(comparison, pairs[0][i], pairs[1][i], copies[i] / basis_.repeats(), sky);
  }

 private:
  static JointEmitters sampled(std::span<const ColourState* const> first,
                               std::span<const ColourState* const> second) {
    if (first.size() > 1) throw PointError("achromatic cannot be combined with segment_piston");
    std::array sides = compared_sides(first, second);
    for (ComparedColours& side : sides) {
      for (ComparedColour& each : side) each.sample(first[0]->state.accuracy, 2, false);
    }
    return JointEmitters(sides);
  }

  const State& state_;
  JointEmitters joint_;
  PistonBasis basis_;
};

bool is_dark(std::span<const ColourState* const> colours) {
  return std::ranges::all_of(colours, [](const ColourState* each) { return each->colour.light == 0; });
}

}  // namespace

bool compare_states(BoundedDivergences& comparison, std::span<const ColourState* const> first,
                    std::span<const ColourState* const> second, double sky, ComparisonBasis basis) {
  if (is_dark(first) && is_dark(second)) return true;
  if (first[0]->state.random.segment_piston > 0) {
    if (basis != ComparisonBasis::clusters) PistonComparison(first, second).add_to(comparison, sky);
    return basis != ComparisonBasis::clusters;
  }
  const std::optional<JointFactor> both = joint_factor(first, second, sky, basis);
  if (both && first[0]->state.random.any()) check_random_cost(plan_factor_pairs(*both));
  if (both && first[0]->state.objective) check_vector_cost(plan_factor_pairs(*both));
  if (both) add_factor_pairs(comparison, *both, sky);
  return both.has_value();
}

std::optional<Plan> plan_comparison(std::span<const ColourState* const> first,
                                    std::span<const ColourState* const> second, double sky,
                                    ComparisonBasis basis) {
  if (is_dark(first) && is_dark(second)) return Plan();
  if (first[0]->state.random.segment_piston > 0)
    return with_room_to_refine(PistonComparison(first, second).plan());
  const std::optional<JointFactor> both = joint_factor(first, second, sky, basis);
  if (!both) return std::nullopt;
  const Plan plan = plan_factor_pairs(*both);
  return first[0]->state.random.any() ? with_room_to_refine(plan) : plan;
}

}  // namespace subray
