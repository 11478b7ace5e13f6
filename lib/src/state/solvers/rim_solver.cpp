// For a uniform disk or ring that stays round, in any round pupil.
//
// The clear pupil's ρ between the radial orders p and q is Lommel's integral, whatever the azimuthal order m.
// So each block is Mᵀ ρ M, with the pupil's map M and a corner of one table. ∂ρ is that of rims.hpp, and a
// shift joins m to m + 1 through the same amplitudes e at the rims. So the eigenvalues and the projections of
// e are enough, and four blocks at a time share the vector lanes.
#include <algorithm>

#include "linalg/lane_matrix.hpp"
#include "math/bessel.hpp"
#include "pupil/kinds/round_maps.hpp"
#include "state/error_budget.hpp"
#include "state/rims.hpp"
#include "state/solvers/block_factor.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// In λ/R. In a thinner source, eigenvalues that matter could sink into the rounding unnoticed.
constexpr double min_rim_width = 1e-3;

// Adds `share` of a disk's ρ to the upper triangle, with the orders lane + 2i and lane + 2j in element (i,
// j). `bessel` has J_(p+1)(c)/c.
SUBRAY_VECTORISED void add_lommel_integrals(const LaneView& density, Index count, double c, double share,
                                            const double* bessel) {
  for (Index i = 0; i < count; ++i) {
    const Pack mu = Pack{1, 2, 3, 4} + static_cast<double>(2 * i), own = load(bessel + 2 * i),
               next = load(bessel + 2 * i + 1);
    for (Index j = i + 1; j < count; ++j) {
      const auto gap = static_cast<double>(2 * (j - i));
      const Pack nu = mu + gap, other = load(bessel + 2 * j);
      const Pack integral = own * other + c / gap * (next * other - own * load(bessel + 2 * j + 1));
      store(density(i, j), load(density(i, j)) + 8 * share * root(mu * nu) / (mu + nu) * integral);
    }
  }
}

// The clear pupil's ρ, and after its `count` columns the amplitudes at the rims. From row and column 2n on,
// it is the blocks m = 4n to 4n + 3.
LaneMatrix clear_blocks(const Rims& rims, Index count) {
  const int top = 2 * static_cast<int>(count) + 1;
  const Matrix bessel = bessel_for_tails(rims.radii, top), diagonal = radial_integrals(bessel, top);
  LaneMatrix blocks(count, count + rims.count());
  const LaneView density = blocks.view();
  for (Index rim = 0; rim < rims.count(); ++rim) {
    const Vector own = bessel.row(rim);
    add_lommel_integrals(density, count, two_pi * rims.radii[rim], rims.shares[rim], own.data());
    for (int i = 0; i < count; ++i) {
      for (int lane = 0; lane < pack_size; ++lane) {
        const int p = lane + 2 * i;
        density(i, i)[lane] += 2 * rims.shares[rim] * diagonal(rim, p);
        density(i, count + rim)[lane] = 2 * std::sqrt(p + 1.0) * own[p];
      }
    }
  }
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < i; ++j) std::copy_n(density(j, i), pack_size, density(i, j));
  }
  return blocks;
}

SUBRAY_INLINE Pack magnitude(Pack x) { return x < 0 ? -x : x; }

struct BlockShape {
  Index from, modes, rims;  // the clear pupil's orders, the pupil's own, and the probes
};

// Mᵀ for the blocks from m = `first` on.
LaneMatrix lane_maps(const RoundPupil& pupil, int first, int map_order, BlockShape shape) {
  LaneMatrix maps(shape.modes, shape.from);
  for (int lane = 0; lane < pack_size; ++lane) {
    const std::shared_ptr<const Matrix> own = pupil.map(first + lane, map_order);
    const Index rows = std::min(shape.from, own->rows());
    for (Index k = 0; k < shape.modes; ++k) {
      const double* from = &(*own)(0, k);
      double* to = maps.view()(k, 0) + lane;
      for (Index i = k; i < rows; ++i) to[i * pack_size] = from[i];
    }
  }
  return maps;
}

// Those of all blocks, for a disk so small that gathering them would be much of its work.
struct KeptLaneMaps {
  static constexpr int highest_order = 56;

  double bytes() const { return 8 * static_cast<double>(values); }

  std::vector<LaneMatrix> maps;
  Index values = 0;
};

// The eigenvalues of Mᵀ ρ M, and the projections of Mᵀ e.
TridiagonalLanes mapped_spectra(LaneView map, LaneView clear, BlockShape shape) {
  const auto [from, modes, rims] = shape;
  const LaneMatrix halves(modes, from), systems(modes, modes + rims);
  const LaneView half = halves.view(), system = systems.view();
  // In strips, to leave out the zeros of M and the lower triangle of the result.
  for (Index k = 0; k < modes; k += pack_size) {
    const Index strip = std::min<Index>(pack_size, modes - k), depth = from - k;
    lane_multiply(map.from(k, k), clear.from(k, k).transposed(), half.from(k, k), strip, depth, depth);
    lane_multiply(map.from(k, k), half.from(0, k).transposed(), system.from(0, k).transposed(), strip,
                  k + strip, depth);
    lane_multiply(map.from(k, k), clear.from(k, from), system.from(k, modes), strip, rims, depth);
  }
  return lane_spectra(system, modes, rims);
}

// How large Mᵀ ρ M would be if nothing in it cancelled: by its trace, or else by the plateau of the clear
// pupil's eigenvalues. `roots` is scratch: one row, as long as `clear`.
SUBRAY_VECTORISED void uncancelled_size(const LaneView& map, const LaneView& clear, const BlockShape& shape,
                                        double plateau, const LaneView& roots, double* size) {
  for (Index i = 0; i < shape.from; ++i) store(roots(0, i), root(magnitude(load(clear(i, i)))));
  Pack trace = {}, gain = {};
  for (Index k = 0; k < shape.modes; ++k) {
    Pack amplitude = {}, norm = {};
    for (Index i = k; i < shape.from; ++i) {
      const Pack element = load(map(k, i));
      amplitude += magnitude(element) * load(roots(0, i));
      norm += element * element;
    }
    trace += amplitude * amplitude;
    gain = norm > gain ? norm : gain;
  }
  store(size, trace < plateau * gain ? trace : plateau * gain);
}

// (m, i): the eigenvalues of block m, and the projections of each rim's amplitudes on its eigenvectors.
struct RimSpectra {
  Matrix values;
  std::array<Matrix, 2> projections;
  std::vector<Index> counts;  // for each four blocks
  Vector rounding;            // of each block's eigenvalues
};

RimSpectra rim_spectra(const Rims& rims, const RoundPupil& pupil, double accuracy) {
  // The modes left out matter to second order in their amplitude, but the clear pupil's orders to first.
  const double c = two_pi * rims.radii[0];
  const int max_order = max_order_for(rims.radii[0], accuracy);
  const int clear_order = std::max(max_order + 2, bessel_order(c, accuracy * std::min(1.0, square(c)) / 10));
  const int map_order = std::max(clear_order, map_order_for(rims.radii[0], max_order));
  const Index count = clear_order / 2 + 1;
  const LaneMatrix clear = clear_blocks(rims, count), roots(1, count);

  const Matrix zeros = Matrix::Zero(max_order + 2 * pack_size, max_order / 2 + 1);
  RimSpectra spectra{zeros, {zeros, zeros}, {}, Vector::Zero(zeros.rows())};
  const auto shape_of = [&](int first) {
    return BlockShape{count - first / 2, (max_order - first) / 2 + 1, rims.count()};
  };
  const auto kept =
      pupil.table<KeptLaneMaps>("lane maps", {1.0 * max_order, 1.0 * clear_order, 1.0 * map_order}, [&] {
        KeptLaneMaps all;
        for (int first = 0; first <= max_order && max_order <= KeptLaneMaps::highest_order;
             first += pack_size) {
          all.maps.push_back(lane_maps(pupil, first, map_order, shape_of(first)));
          all.values += pack_size * shape_of(first).from * shape_of(first).modes;
        }
        return all;
      });
  for (int first = 0; first <= max_order; first += pack_size) {
    const BlockShape shape = shape_of(first);
    const LaneView corner = clear.view().from(first / 2, first / 2);
    std::optional<LaneMatrix> made;
    const LaneMatrix& maps = kept->maps.empty() ? made.emplace(lane_maps(pupil, first, map_order, shape))
                                                : kept->maps[first / pack_size];
    uncancelled_size(maps.view(), corner, shape, 4 / square(c), roots.view(), &spectra.rounding[first]);
    const TridiagonalLanes lanes = mapped_spectra(maps.view(), corner, shape);
    spectra.values.block(first, 0, pack_size, shape.modes) = lanes.diagonal;
    for (Index rim = 0; rim < shape.rims; ++rim) {
      spectra.projections[rim].block(first, 0, pack_size, shape.modes) =
          lanes.probes.middleRows(rim * pack_size, pack_size);
    }
    spectra.counts.push_back(shape.modes);
  }
  // In a ring, what the two rims' Bessel functions differ by in rounding is left as light in the hole.
  const double roundings = rims.count() == 1 ? 4 : 4 * (1 + std::sqrt(c));
  spectra.rounding = roundings * epsilon * rims.shares[0] * spectra.rounding.array() + 1e-150;
  return spectra;
}

// What one parameter makes each rim sweep.
using RimSweeps = Eigen::Array2d;

// Over the pairs of eigenvectors, with x and y the two parameters' ∂ρ and d the denominator of H: Σ x y/d,
// and the most that the rounding of ρ changes Σ x²/d by.
struct RimSums {
  double information = 0, error = 0;
};

// Within the blocks if `step` is 0, and from each block to the next if it is 1.
SUBRAY_VECTORISED RimSums rim_sums(const RimSpectra& spectra, const RimSweeps& one, const RimSweeps& other,
                                   int step, const Thermal& thermal) {
  const double log_derivative = one.sum(), other_log_derivative = other.sum(), sky = thermal.sky,
               bunching = 2 * thermal.occupation;
  Pack information = {}, error = {};
  for (Index pack = 0; pack < std::ssize(spectra.counts); ++pack) {
    const Index m = pack * pack_size, count = spectra.counts[pack];
    const Pack floor = load(&spectra.rounding[m]), next_floor = load(&spectra.rounding[m + step]);
    const Pack copies = {m == 0 && step == 0 ? 0.5 : 1, 1, 1, 1};
    for (Index i = 0; i < count; ++i) {
      const Pack value = load(&spectra.values(m, i)), left = (value > floor ? value : floor) + sky;
      const Pack outer = load(&spectra.projections[0](m, i)), inner = load(&spectra.projections[1](m, i));
      Pack row = {}, row_error = {};
      for (Index j = step == 0 ? i : 0; j < count; ++j) {
        const Pack partner = load(&spectra.values(m + step, j)),
                   right = (partner > next_floor ? partner : next_floor) + sky;
        const Pack at_outer = outer * load(&spectra.projections[0](m + step, j)),
                   at_inner = inner * load(&spectra.projections[1](m + step, j));
        const Pack inverse = 1 / (left + right + bunching * left * right);
        Pack x = one[0] * at_outer + one[1] * at_inner, y = other[0] * at_outer + other[1] * at_inner;
        double times = step == 0 ? 2 : 1;
        if (step == 0 && i == j) {
          x -= log_derivative * value;
          y -= other_log_derivative * value;
          times = 1;
          row_error += magnitude(2 * log_derivative * x * inverse);
        }
        x *= inverse;
        row += times * x * y;
        row_error += times * x * x * (2 + bunching * (left + right));
      }
      information += copies * row;
      error += copies * floor * row_error;
    }
  }
  return {total(information), total(error)};
}

// `result` comes with its scales. Its error is that of the rounding alone.
QfiResult rim_qfi(QfiResult result, const Observation& observation, double accuracy) {
  const Parameters& parameters = observation.source.parameters;
  const Rims rims(observation.source);
  const RimSpectra spectra = rim_spectra(rims, observation.round_pupil(), accuracy);
  // The roundings of the Bessel functions and of the map, which cancel less in a ring.
  const double phases =
      (32 + 2 * two_pi * rims.radii[0]) * epsilon * static_cast<double>(rims.count()) * rims.shares[0];
  for (Index mu = 0; mu < std::ssize(parameters); ++mu) {
    if (result.information_scale[mu] == 0) continue;
    const bool shift = is_shift(parameters[mu]);
    // Each m > 0 has two blocks. A shift's elements are half as large, and stand on both sides of the
    // diagonal.
    const double factor = shift ? 2 : 4;
    RimSums sums;
    for (Index nu = shift ? mu : 0; nu <= mu; ++nu) {
      if (is_shift(parameters[nu]) != shift) continue;
      sums = rim_sums(spectra, rims.sweeps(parameters[mu]), rims.sweeps(parameters[nu]), shift ? 1 : 0,
                      observation.thermal);
      result.information(mu, nu) = result.information(nu, mu) = factor * sums.information;
    }
    // The factor covers eigenvalues just under the rounding, whose terms are cut short with their errors.
    const bool lost = !(result.information(mu, mu) > rounding_level * result.information_scale[mu]);
    result.error = std::max(result.error, lost ? infinity : 3 * sums.error / sums.information + phases);
  }
  result.eigenvalues.reserve(spectra.values.size());
  for (Index i = 0; i < spectra.values.cols(); ++i) {
    for (Index m = 0; m < spectra.values.rows(); ++m) {
      if (spectra.values(m, i) <= spectra.rounding[m]) continue;
      result.eigenvalues.push_back(spectra.values(m, i));
      if (m > 0) result.eigenvalues.push_back(spectra.values(m, i));
    }
  }
  return result;
}

bool rim_applies(const Observation& observation) {
  return Rims::bound(observation.source) && observation.symmetry().round && !observation.thermal.grows() &&
         Rims::width(observation.source) > min_rim_width;
}

// A large source's information is about 1/c of its scale.
double first_rim_accuracy(const Observation& observation) {
  return ErrorBudget(observation.tolerance).allowance(ErrorBudget::truncation) /
         (4 + two_pi * observation.source.scaling.size);
}

std::optional<Plan> plan_rims(const Observation& observation) {
  const int order = max_order_for(observation.source.scaling.size, first_rim_accuracy(observation));
  const double n = order;
  return plan_radial_table(observation.aperture, order, 0, 0) +
         Plan{{800 * n + n * square(n) / 6, square(n * n) / 4}, 7 * square(n + 30)};
}

std::optional<QfiResult> solve_by_rims(const Observation& observation) {
  const Source& source = observation.source;
  const double tolerance = observation.tolerance;
  // The scales need only the roughest rule.
  const QfiResult scales = scales_of(source.rings(0.1), observation.round_pupil());
  double accuracy = first_rim_accuracy(observation);
  QfiResult qfi = rim_qfi(scales, observation, accuracy);
  // Thermal light can leave far less information than was assumed.
  if (qfi.error < tolerance && accuracy > tolerance * qfi.weakest_share() / 4) {
    accuracy = tolerance * qfi.weakest_share() / 40;
    qfi = rim_qfi(scales, observation, accuracy);
  }
  qfi.error += accuracy / qfi.weakest_share();
  return qfi.error <= tolerance ? std::optional(std::move(qfi)) : std::nullopt;
}

}  // namespace

const Solver rim_solver{"rim", rim_applies, plan_rims, solve_by_rims};

}  // namespace subray
