// For a uniform disk that stays round, in the clear pupil: the paper's prolate spheroidal problem.
//
// The disk's block of azimuthal order N commutes with a tridiagonal matrix (Slepian, Bell Syst. Tech. J. 43,
// 3009, 1964). Two projections of each of its eigenvectors are enough: the amplitude e at the rim of the
// source, and φ at the rim of the pupil. Then λ = (e/φ)², with no cancellation where it is small, and a ∂ρ_ij
// = e_i e_j - 2λ_i δ_ij. A shift couples neighbouring blocks through the same e.
#include <algorithm>

#include "base/numbers.hpp"
#include "base/simd.hpp"
#include "linalg/tridiagonal.hpp"
#include "math/bessel.hpp"
#include "optics/zernike.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

// Blocks are diagonalised this many at a time, in two vector packs.
constexpr int block_lanes = 8;

struct Prolates {
  // (i, N): e² and λ, zero beyond the block's count.
  Matrix rim, values;
  std::vector<Index> counts;
};

// e and φ have the same ratio at any radius. Probes 2 and 3 take them where the plateau's modes are large.
void add_inner_probes(TridiagonalLanes& lanes, double c, int first, int max_order) {
  const Array radii = (Array::LinSpaced(block_lanes, first + 1, first + block_lanes) / c).min(1).sqrt();
  const Matrix bessel = bessel_over_x(c * radii, max_order + block_lanes);
  for (int lane = 0; lane < block_lanes; ++lane) {
    const Matrix polynomials = zernike_radial(first + lane, lanes.diagonal.cols(), radii.segment(lane, 1));
    for (int k = 0; k < polynomials.cols(); ++k) {
      const int p = first + lane + 2 * k;
      lanes.probe(lane, 2, k) = std::sqrt(8.0 * (p + 1)) * bessel(lane, p);
      lanes.probe(lane, 3, k) = k % 2 == 0 ? polynomials(0, k) : -polynomials(0, k);
    }
  }
}

// What depends on the radial order p alone.
struct OrderTables {
  OrderTables(double c, int max_order) : columns(max_order + 1, 5) {
    const Array p = Array::LinSpaced(max_order + 1, 0, max_order),
                roots = (2 * Array::LinSpaced(max_order + 3, 1, max_order + 3)).sqrt();
    columns.col(base) = p * (p + 2);  // less the constant part
    columns.col(share) = square(c) / 2 / columns.col(base).array().max(1);
    columns.col(coupling) =
        -2 * square(c) / ((p + 2) * roots.head(max_order + 1) * roots.tail(max_order + 1));
    columns.col(pupil_rim) = roots.head(max_order + 1);
    columns.col(source_rim) = 2 * roots.head(max_order + 1) *
                              bessel_over_x(Array::Constant(1, c), max_order).row(0).transpose().array();
  }

  enum Column { base, share, coupling, pupil_rim, source_rim };
  Matrix columns;
};

// Blocks N = first..first + 7, with p = N + 2k.
SUBRAY_VECTORISED void fill_slepian_blocks(TridiagonalLanes& lanes, int first, const OrderTables& tables) {
  for (Index k = 0; k < lanes.diagonal.cols(); ++k) {
    for (int lane = 0; lane < block_lanes; lane += pack_size) {
      const Pack n = Pack{0, 1, 2, 3} + static_cast<double>(first + lane);
      const auto next = static_cast<double>(k + 1);
      const double* row = &tables.columns(first + lane + 2 * k, 0);
      const Index stride = tables.columns.rows();
      store(&lanes.diagonal(lane, k),
            load(row + OrderTables::base * stride) + n * n * load(row + OrderTables::share * stride));
      store(&lanes.beside(lane, k), next * (n + next) * load(row + OrderTables::coupling * stride));
      store(&lanes.probe(lane, 0, k), load(row + OrderTables::source_rim * stride));
      store(&lanes.probe(lane, 1, k),
            (k % 2 == 0 ? 1.0 : -1.0) * load(row + OrderTables::pupil_rim * stride));
    }
  }
}

// On the plateau e and φ both vanish. There d ln(λc²)/d ln c = φ² gives the gap under 4/c² to about 2e-12,
// and the inner probes do better.
double prolate_value(TridiagonalLanes& lanes, int lane, Index k, double c, int order, bool inner_probes) {
  const double plateau = 4 / square(c), pupil_rim = square(lanes.probe(lane, 1, k));
  if (inner_probes && pupil_rim < 1e-2 && square(lanes.probe(lane, 3, k)) > std::max(pupil_rim, 1e-6)) {
    return std::min(plateau, square(lanes.probe(lane, 2, k) / lanes.probe(lane, 3, k)));
  }
  if (pupil_rim < 3e-8) return plateau * (1 - pupil_rim / std::max(c, 2 * c - order - 1));
  return std::min(plateau, square(lanes.probe(lane, 0, k)) / pupil_rim);
}

Prolates prolates(double c, double tolerance) {
  // The blocks left out matter to second order in their amplitude, but the rows left out change φ to first.
  const int blocks = max_order_for(c / two_pi, tolerance / (100 * (1 + c))) + 1;
  const int max_order = std::max(blocks + 1, bessel_order(c, tolerance * std::min(1.0, c) / (100 * (1 + c))));
  const OrderTables tables(c, max_order + block_lanes);
  const double faint = 1e-6 * tolerance * square(std::min(1.0, square(c)) / (1 + c));

  // The plateau's formula is good to 2e-12, which serves looser tolerances. A small disk has no plateau.
  const bool inner_probes = tolerance < 1e-10 && c > 6;

  Prolates result{
      Matrix::Zero(max_order / 2 + 1 + pack_size, blocks + 1), {}, std::vector<Index>(blocks + 1)};
  result.values = result.rim;
  for (int first = 0; first < blocks; first += block_lanes) {
    TridiagonalLanes lanes(block_lanes, (max_order - first) / 2 + 1, inner_probes ? 4 : 2);
    fill_slepian_blocks(lanes, first, tables);
    if (inner_probes) add_inner_probes(lanes, c, first, max_order);
    // The eigenvalues lie about c apart, and what is neglected turns the vectors by its share of that.
    lanes.diagonalise(std::max(epsilon, 1e-5 * tolerance) * c * std::min(1.0, c));
    for (int n = first; n < std::min(blocks, first + block_lanes); ++n) {
      for (Index k = 0; k < lanes.diagonal.cols(); ++k) {
        const double rim = square(lanes.probe(n - first, 0, k));
        const double value = prolate_value(lanes, n - first, k, c, n + 2 * static_cast<int>(k), inner_probes);
        if (value <= faint) continue;
        result.rim(result.counts[n], n) = rim;
        result.values(result.counts[n]++, n) = value;
      }
    }
  }
  return result;
}

// Σ e_i² e_j²/(λ_i + λ_j) over i in block `left` and j in block `right`; within one block, over j > i.
SUBRAY_VECTORISED double coupling(const Prolates& prolates, int left, int right) {
  const double *rim = &prolates.rim(0, right), *values = &prolates.values(0, right);
  double sum = 0;
  for (Index i = 0; i < prolates.counts[left]; ++i) {
    const double value = prolates.values(i, left);
    Pack row = {};
    for (Index j = left == right ? i + 1 : 0; j < prolates.counts[right]; j += pack_size) {
      row += load(rim + j) / (load(values + j) + value);
    }
    sum += prolates.rim(i, left) * total(row);
  }
  return sum;
}

// a² H for the radius.
double radius_information(const Prolates& prolates, double c) {
  double sum = 0, trace = 0;
  for (int n = 0; n < std::ssize(prolates.counts); ++n) {
    double block = 4 * coupling(prolates, n, n), block_trace = 0;
    for (Index i = 0; i < prolates.counts[n]; ++i) {
      const double value = prolates.values(i, n);
      // The top eigenvalue of a tiny disk is 1 - c²/8, and its slope would be lost in the difference.
      const double slope = n == 0 && i == 0 && c < 1e-4 ? -square(c) / 4 : prolates.rim(i, n) - 2 * value;
      block += square(slope) / value;
      block_trace += value;
    }
    sum += (n == 0 ? 1 : 2) * block;
    trace += (n == 0 ? 1 : 2) * block_trace;
  }
  // Near the plateau λ is less exact than e and φ. It enters as 4λ there, and the trace is known.
  return c > 4 ? sum + 4 * (1 - trace) : sum;
}

// a² H for a shift along either axis.
double shift_information(const Prolates& prolates) {
  double sum = 0;
  for (int n = 0; n + 1 < std::ssize(prolates.counts); ++n) sum += 2 * coupling(prolates, n, n + 1);
  return sum;
}

QfiResult prolate_qfi(double radius, const Parameters& parameters, double tolerance) {
  const double c = two_pi * radius;
  const Prolates blocks = prolates(c, tolerance);
  const Index count = std::ssize(parameters);
  QfiResult result{
      Matrix::Zero(count, count), {}, Vector::Zero(count), tolerance / 10 + (30 + 2 * c) * epsilon};
  for (Index mu = 0; mu < count; ++mu) {
    if (parameters[mu] == &size_key) {
      result.information(mu, mu) = radius_information(blocks, c) / square(radius);
      result.information_scale[mu] = square(two_pi) / 2;
    } else if (is_shift(parameters[mu])) {
      result.information(mu, mu) = shift_information(blocks) / square(radius);
      result.information_scale[mu] = square(two_pi);
    }
  }
  result.eigenvalues.reserve(blocks.values.size());
  for (int n = 0; n < std::ssize(blocks.counts); ++n) {
    for (Index i = 0; i < blocks.counts[n]; ++i) {
      result.eigenvalues.push_back(blocks.values(i, n));
      if (n > 0) result.eigenvalues.push_back(blocks.values(i, n));
    }
  }
  return result;
}

constexpr Rate disk_elements{"disk_elements", 2.1e-08, true};
constexpr Rate disk_rotations{"disk_rotations", 2.2e-10, true};

void add_prolate_cost(const Observation& observation, Cost& cost) {
  const double n = rough_order(observation.source.scaling.size, observation.tolerance) + 2;
  cost.add(disk_elements, n * n);
  cost.add(disk_rotations, n * n * n);
  cost.hold(2 * n * n);
}

}  // namespace

const Solver prolate_solver{
    "prolate",
    [](const Observation& observation) {
      return observation.source.shape.traits().uniform_disk && observation.has_clear_pupil() &&
             observation.symmetry().round && !observation.thermal.any();
    },
    add_prolate_cost,
    [](const Observation& observation) {
      return std::optional(
          prolate_qfi(observation.source.scaling.size, observation.source.parameters, observation.tolerance));
    }};

}  // namespace subray
