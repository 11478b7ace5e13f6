#include "state/solvers/prolate/transition.hpp"

#include <algorithm>
#include <array>

#include "base/simd.hpp"

namespace subray {
namespace {

// Two packs run together to hide the latency of the recurrence.
constexpr int shot_packs = 2, shot_lanes = shot_packs * pack_size;
// Under this the QL iteration is as fast.
constexpr double min_shooting_c = 120;
constexpr int max_newton_steps = 6;

// The transition is followed until e² has fallen by exp(-depth). What lies beyond is about depth exp(-depth)
// of the information.
double transition_depth(double tolerance) { return std::log(1e4 / tolerance); }

// With κ² = c² - N², the prolate equation near the rim is Coulomb's, and λc²/4 = 1/(1 + exp(π(χ -
// centre)/2κ)).
double transition_half_width(double kappa, double tolerance) {
  return 2 / pi * kappa * transition_depth(tolerance);
}

// About one for each eigenvalue.
Index phase_samples(double c, double tolerance) {
  const double roots = transition_depth(tolerance) * std::log(c) / square(pi);
  return (static_cast<Index>(roots) / shot_lanes + 1) * shot_lanes;
}

using ShotLanes = std::array<double, shot_lanes>;

struct Shots {
  ShotLanes cosine, sine;           // of the mismatch of the phases, times a common factor
  ShotLanes slope;                  // of the mismatch by χ
  ShotLanes source_rim, pupil_rim;  // e² and φ²
};

struct HalfShot {
  Pack last = {}, beyond = {1, 1, 1, 1};  // on its own last row, and on the other half's
  Pack norm = {}, source_rim = {}, pupil_rim = {};
};

template <bool WithRims>
SUBRAY_INLINE std::array<HalfShot, shot_packs> run_recurrence(const std::vector<Transition::Row>& rows,
                                                              const double* shifts) {
  std::array shots{HalfShot(), HalfShot()};
  const std::array shift{load(shifts), load(shifts + pack_size)};
  for (const Transition::Row& row : rows) {
    for (int v = 0; v < shot_packs; ++v) {
      HalfShot& shot = shots[v];
      // The product that must wait for the step before comes first, so that the compiler fuses that one.
      const Pack own = shot.beyond;
      const Pack ahead = (row.at_centre - row.per_shift * shift[v]) * own;
      shot.beyond = ahead - row.behind * shot.last;
      shot.last = own;
      shot.norm += own * own;
      if constexpr (WithRims) {
        shot.source_rim += row.source_rim * own;
        shot.pupil_rim += row.pupil_rim * own;
      }
    }
  }
  return shots;
}

// Where the halves meet, y_k is a wave sin(qk + phase). The slope follows from the formula of Christoffel and
// Darboux, and is exact at an eigenvalue.
template <bool WithRims>
SUBRAY_INLINE void join_halves(const Transition::Block& block, const double* shifts, Shots& out) {
  const auto lower = run_recurrence<WithRims>(block.forward, shifts),
             upper = run_recurrence<WithRims>(block.backward, shifts);
  for (int v = 0; v < shot_packs; ++v) {
    const int at = v * pack_size;
    const HalfShot &u = lower[v], &y = upper[v];
    const Pack cos_q = (block.meeting_diagonal - load(shifts + at)) * (0.5 / block.meeting_beside),
               sin_q = root(1 - cos_q * cos_q);
    const Pack u_cos = u.beyond - cos_q * u.last, u_sin = sin_q * u.last, y_cos = y.last - cos_q * y.beyond,
               y_sin = sin_q * y.beyond;
    const Pack u_weight = 1 / (u_cos * u_cos + u_sin * u_sin), y_weight = 1 / (y_cos * y_cos + y_sin * y_sin);
    const Pack cosine = u_cos * y_cos + u_sin * y_sin, norm = u.norm * u_weight + y.norm * y_weight;
    store(&out.cosine[at], cosine);
    store(&out.sine[at], u_sin * y_cos - u_cos * y_sin);
    store(&out.slope[at], sin_q * norm * (1 / block.meeting_beside));
    if constexpr (WithRims) {
      const Pack ratio = cosine * y_weight, scale = u_weight / norm;
      const Pack source = u.source_rim + ratio * y.source_rim, pupil = u.pupil_rim + ratio * y.pupil_rim;
      store(&out.source_rim[at], source * source * scale);
      store(&out.pupil_rim[at], pupil * pupil * scale);
    }
  }
}

SUBRAY_VECTORISED void shoot(const Transition::Block& block, const double* shifts, bool with_rims,
                             Shots& out) {
  with_rims ? join_halves<true>(block, shifts, out) : join_halves<false>(block, shifts, out);
}

// Newton's method. The mismatch falls as its square, which tells when the next shot will be the last.
bool settle(const Transition::Block& block, ShotLanes shifts, double allowed, Shots& shots) {
  bool last = false;
  for (int step = 0; step < max_newton_steps; ++step) {
    shoot(block, shifts.data(), last, shots);
    double worst = 0;
    for (int lane = 0; lane < shot_lanes; ++lane) {
      const double mismatch = shots.sine[lane] / shots.cosine[lane];
      if (!(std::abs(mismatch) < 1)) return false;
      worst = std::max(worst, std::abs(mismatch));
      shifts[lane] -= mismatch / shots.slope[lane];
    }
    if (last && worst <= allowed) return true;
    last = square(worst) <= allowed;
  }
  return false;
}

}  // namespace

Transition::Transition(const SlepianTables& tables, double c, int max_order, double tolerance)
    : tables_(tables),
      c_(c),
      tolerance_(tolerance),
      max_order_(max_order),
      rim_sums_(Array::Zero(max_order + 3)),
      traces_(rim_sums_) {
  // With j = J(c)/c, a mode of order p has the light 4 j_{p+1}² + 8 Σ_{ν>p+1} j_ν².
  double tail = 0;
  for (int p = max_order; p >= 0; --p) {
    const double rim = square(tables.columns(p, SlepianTables::source_rim)), own = rim / (8 * (p + 1));
    rim_sums_[p] = rim_sums_[p + 2] + rim;
    traces_[p] = traces_[p + 2] + 4 * own + 8 * tail;
    tail += own;
  }
}

// The spectrum of block N begins (c - N)² under the centre.
int Transition::block_count(double c, double tolerance) {
  if (c < min_shooting_c) return 0;
  const double margin = std::cbrt(square(1.1 * transition_half_width(std::sqrt(2 * c), tolerance)));
  return std::max(0, static_cast<int>(c - margin));
}

Index Transition::max_count(double c, double tolerance) { return 2 * phase_samples(c, tolerance); }

// The halves meet at p = (N + c)/2, in the middle of the rows that oscillate.
void Transition::fill(int block) {
  const int order = (max_order_ - block) / 2 + 1, meeting = static_cast<int>((c_ - block) / 4);
  const double n = block, centre = square(c_) / 2 + square(n);
  const auto at = [&](int k, SlepianTables::Column column) { return tables_.columns(block + 2 * k, column); };
  const auto diagonal = [&](int k) {
    return at(k, SlepianTables::base) + square(n) * at(k, SlepianTables::share) - centre;
  };
  const auto beside = [&](int k) { return -(k + 1) * (n + k + 1) * at(k, SlepianTables::coupling); };
  const auto row = [&](int k, double ahead, double behind) {
    const double inverse = 1 / ahead;
    return Row{diagonal(k) * inverse, inverse, behind * inverse, at(k, SlepianTables::source_rim),
               (k % 2 == 0 ? 1 : -1) * at(k, SlepianTables::pupil_rim)};
  };
  block_.forward.resize(meeting + 1);
  block_.backward.resize(order - meeting - 1);
  for (int k = 0; k <= meeting; ++k) block_.forward[k] = row(k, beside(k), k > 0 ? beside(k - 1) : 0);
  for (int k = order - 1; k > meeting; --k) block_.backward[order - 1 - k] = row(k, beside(k - 1), beside(k));
  block_.meeting_diagonal = (diagonal(meeting) + diagonal(meeting + 1)) / 2;
  block_.meeting_beside = beside(meeting);
}

// The mismatch grows smoothly, and is a multiple of π at each eigenvalue. Its slope counts the turns between
// two samples, and a cubic gives χ from it.
bool Transition::guess_roots(double half_width) {
  const Index samples = phase_samples(c_, tolerance_);
  const double step = 2 * half_width / static_cast<double>(samples - 1);
  roots_.clear();
  double from = 0, from_slope = 0;  // in units of π, and of π for each step
  for (Index first = 0; first < samples; first += shot_lanes) {
    ShotLanes shifts;
    for (int lane = 0; lane < shot_lanes; ++lane)
      shifts[lane] = static_cast<double>(first + lane) * step - half_width;
    Shots shots;
    shoot(block_, shifts.data(), false, shots);
    for (int lane = 0; lane < shot_lanes; ++lane) {
      const double slope = shots.slope[lane] * step / pi;
      double to = std::atan(shots.sine[lane] / shots.cosine[lane]) / pi;
      if (!(std::isfinite(to) && slope < 4)) return false;
      if (first + lane > 0) {
        to += std::floor(from + (from_slope + slope) / 2 - to + 0.5);
        const double rise = to - from, early = rise / from_slope - 1, late = rise / slope - 1;
        for (auto turn = static_cast<int>(std::floor(from)) + 1; turn <= to; ++turn) {
          const double t = (turn - from) / rise;
          roots_.push_back(shifts[lane] + step * (1 - t) * (t * ((1 - t) * early - t * late) - 1));
        }
      }
      from = to;
      from_slope = slope;
    }
  }
  return count() > 0 && count() <= max_count(c_, tolerance_);
}

bool Transition::solve(int block, double* rim, double* values) {
  const double kappa = std::sqrt(square(c_) - square(block)), plateau = 4 / square(c_);
  fill(block);
  if (!guess_roots(transition_half_width(kappa, tolerance_))) return false;
  const double allowed = tolerance_ / 1000 + 2 * c_ * epsilon;
  double rim_sum = 0, trace = 0;
  for (Index first = 0; first < count(); first += shot_lanes) {
    ShotLanes shifts;
    for (int lane = 0; lane < shot_lanes; ++lane) shifts[lane] = roots_[std::min(first + lane, count() - 1)];
    Shots shots;
    if (!settle(block_, shifts, allowed, shots)) return false;
    for (Index lane = 0; lane < std::min<Index>(shot_lanes, count() - first); ++lane) {
      const double source = shots.source_rim[lane], pupil = shots.pupil_rim[lane];
      // Near the plateau e and φ both vanish, and d ln(λc²)/d ln c = φ² gives the gap under it.
      const double value = pupil < 3e-8 ? plateau * (1 - pupil / kappa) : std::min(plateau, source / pupil);
      rim_sum += rim[first + lane] = source;
      trace += values[first + lane] = value;
    }
  }
  const double missing = (traces_[block] - trace) / plateau;
  plateau_count_ = std::lround(missing);
  return std::abs(rim_sum / rim_sums_[block] - 1) <= tolerance_ / 300 + c_ * epsilon &&
         std::abs(missing - static_cast<double>(plateau_count_)) <= 1e-5;
}

}  // namespace subray
