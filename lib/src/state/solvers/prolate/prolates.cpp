#include "state/solvers/prolate/prolates.hpp"

#include <algorithm>

#include "base/simd.hpp"
#include "linalg/tridiagonal.hpp"
#include "pupil/modes/clear_pupil.hpp"
#include "pupil/modes/zernike.hpp"
#include "state/solvers/prolate/transition.hpp"

namespace subray {
namespace {

// Blocks are diagonalised this many at a time, in two vector packs.
constexpr int block_lanes = 8;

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

// Blocks N = first..first + 7, with p = N + 2k.
SUBRAY_VECTORISED void fill_slepian_blocks(TridiagonalLanes& lanes, int first, const SlepianTables& tables) {
  for (Index k = 0; k < lanes.diagonal.cols(); ++k) {
    for (int lane = 0; lane < block_lanes; lane += pack_size) {
      const Pack n = Pack{0, 1, 2, 3} + static_cast<double>(first + lane);
      const auto next = static_cast<double>(k + 1);
      const double* row = &tables.columns(first + lane + 2 * k, 0);
      const Index stride = tables.columns.rows();
      store(&lanes.diagonal(lane, k),
            load(row + SlepianTables::base * stride) + n * n * load(row + SlepianTables::share * stride));
      store(&lanes.beside(lane, k), next * (n + next) * load(row + SlepianTables::coupling * stride));
      store(&lanes.probe(lane, 0, k), load(row + SlepianTables::source_rim * stride));
      store(&lanes.probe(lane, 1, k),
            (k % 2 == 0 ? 1.0 : -1.0) * load(row + SlepianTables::pupil_rim * stride));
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

}  // namespace

int first_whole_block(double c, double tolerance) {
  return Transition::block_count(c, std::min(tolerance, Transition::max_tolerance));
}

Prolates prolates(double c, double tolerance, bool shortcut) {
  const int whole = shortcut ? first_whole_block(c, tolerance) : 0;
  if (whole > 0) tolerance = std::min(tolerance, Transition::max_tolerance);
  // The blocks left out matter to second order in their amplitude, but the rows left out change φ to first.
  const int blocks = max_order_for(c / two_pi, tolerance / (100 * (1 + c))) + 1;
  const int max_order = std::max(blocks + 1, bessel_order(c, tolerance * std::min(1.0, c) / (100 * (1 + c))));
  const SlepianTables tables(c, max_order + block_lanes);
  const double faint = 1e-6 * tolerance * square(std::min(1.0, square(c)) / (1 + c));

  // The plateau's formula is good to 2e-12, which serves looser tolerances, and better for a large disk. A
  // small disk has no plateau.
  const bool inner_probes = tolerance < 1e-10 && c > 6 && whole == 0;
  const Index most =
      std::max<Index>((max_order - whole) / 2 + 1, whole > 0 ? Transition::max_count(c, tolerance) : 0);
  Prolates result{Matrix::Zero(most + pack_size, blocks + 1), {}, std::vector<Index>(blocks + 1)};
  result.values = result.rim;
  if (whole > 0) {
    Transition transition(tables, c, max_order, tolerance);
    for (int n = 0; n < whole; ++n) {
      if (!transition.solve(n, &result.rim(0, n), &result.values(0, n))) return prolates(c, tolerance, false);
      result.counts[n] = transition.count();
      result.plateau_count += (n == 0 ? 1 : 2) * transition.plateau_count();
    }
  }
  for (int first = whole; first < blocks; first += block_lanes) {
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

double shift_information(const Prolates& prolates) {
  double sum = 0;
  for (int n = 0; n + 1 < std::ssize(prolates.counts); ++n) sum += 2 * coupling(prolates, n, n + 1);
  return sum;
}

}  // namespace subray
