// For a source that stays round, in a round pupil: the formula of root_terms.hpp, with nodes along one
// radius.
//
// ρ splits into one block for each azimuthal order m, twice over for m > 0. A parameter that
// keeps it round stays within a block. A shift joins m to m ± 1 through (f' ∓ m f/r)/2.
#include "pupil/modes/amplitudes.hpp"
#include "state/parity_classes.hpp"
#include "state/solvers/block_factor.hpp"
#include "state/solvers/refinement.hpp"
#include "state/solvers/root_terms.hpp"
#include "state/solvers/solvers.hpp"

namespace subray {
namespace {

class RoundBlocks {
 public:
  RoundBlocks(const SourceQuadrature& rings, const RoundPupil& pupil, int max_order,
              const std::vector<Index>& even, bool shifts)
      : rings_(rings),
        pupil_(pupil),
        max_order_(max_order),
        even_(even),
        shifts_(shifts),
        radial_(pupil.radial(rings.x, max_order)),
        amplitude_(rings.weight.sqrt()) {}

  Index modes(int m) const { return m < 0 || m > max_order_ ? 0 : (max_order_ - m) / 2 + 1; }
  Index shift_modes(int m) const { return shifts_ ? modes(m) : 0; }

  // The companions are each even parameter's, then the shift's into m - 1 and into m + 1.
  Svd factor(int m) const {
    const auto fill = [&](Index first, MatrixSpan rows) {
      const Index count = rows.rows();
      const auto part = [&](RadialTable::Part which, int p, int of) {
        return Eigen::Map<const Array>(radial_.column(which, p, of) + first, count);
      };
      const auto amplitude = amplitude_.segment(first, count);
      Index column = 0;
      for (int p = m; p <= max_order_; p += 2)
        rows.col(column++) = amplitude * part(RadialTable::value, p, m);
      for (const Index mu : even_) {
        const NodeDerivative& derivative = rings_.derivatives[mu];
        for (int p = m; p <= max_order_; p += 2) {
          rows.col(column++) =
              amplitude *
              (part(RadialTable::slope, p, m) * derivative.vx.segment(first, count) +
               part(RadialTable::value, p, m) * derivative.log_derivative.segment(first, count) / 2);
        }
      }
      for (const int target : {m - 1, m + 1}) {
        for (int p = target; shift_modes(target) > 0 && p <= max_order_; p += 2) {
          rows.col(column++) = amplitude *
                               (part(RadialTable::slope, p, target) +
                                (target - m) * target * part(RadialTable::ratio, p, target)) /
                               2;
        }
      }
    };
    std::vector<Index> own_columns(rings_.derivatives.size(), -1);
    for (Index i = 0; m == 0 && i < std::ssize(even_); ++i) own_columns[even_[i]] = (1 + i) * modes(m);
    const Index width = modes(m) * (1 + std::ssize(even_)) + shift_modes(m - 1) + shift_modes(m + 1);
    Svd factors = factor_block(rings_, pupil_, modes(m), width, own_columns, fill);
    radial_.forget(m - 1);
    return factors;
  }

 private:
  const SourceQuadrature& rings_;
  const RoundPupil& pupil_;
  int max_order_;
  const std::vector<Index>& even_;
  bool shifts_;
  RadialTable radial_;
  Array amplitude_;
};

QfiResult radial_qfi(const SourceQuadrature& rings, const RoundPupil& pupil, double accuracy,
                     const Thermal& thermal) {
  QfiResult result = scales_of(rings, pupil);
  const auto classes = parity_classes(rings.derivatives, both_mirrors);
  const bool shifts = !classes[mirror_x].empty() || !classes[mirror_y].empty();
  const int max_order = max_order_for(rings.max_radius(), accuracy);
  const RoundBlocks blocks(rings, pupil, max_order, classes[0], shifts);

  double shift_information = 0;
  Svd below;
  for (int m = 0; m <= max_order; ++m) {
    Svd own = blocks.factor(m);
    const Index modes = blocks.modes(m), copies = m == 0 ? 1 : 2;
    for (const double value : own.values)
      result.eigenvalues.insert(result.eigenvalues.end(), copies, value * value);
    RootBlock within{own, {}};
    for (Index i = 0; i < std::ssize(classes[0]); ++i)
      within.derivatives.emplace_back(own.companions.middleRows(i * modes, modes));
    if (!classes[0].empty())
      add_class(result.information, classes[0],
                static_cast<double>(copies) * root_terms(within, within, thermal));
    if (shifts && m > 0) {
      const RootBlock down{own,
                           {own.companions.middleRows(std::ssize(classes[0]) * modes, blocks.modes(m - 1))}};
      const RootBlock up{below, {below.companions.bottomRows(modes)}};
      // Cosines and sines alike; for m = 1 the cosine alone, with a √2 in its elements.
      shift_information += 2 * (root_terms(down, up, thermal)(0, 0) + root_terms(up, down, thermal)(0, 0));
    }
    below = std::move(own);
  }
  for (const Mirrors parity : {mirror_x, mirror_y}) {
    for (const Index mu : classes[parity]) result.information(mu, mu) = shift_information;
  }
  return result;
}

std::optional<Plan> plan_rings(const Observation& observation) {
  const Source& source = observation.source;
  const double accuracy = first_accuracy(observation);
  const SourceQuadrature rings = source.rings(accuracy);
  const int order = max_order_for(rings.max_radius(), accuracy);
  const double nodes = as_double(rings.size());
  // The blocks shrink from order/2 modes to 1, and their mean cube is that of order/3.
  return plan_sampling(source, nodes) + plan_radial_table(observation.aperture, order, nodes, 0) +
         plan_svd(order / 3.0 + 1, nodes, 2 + table_rows(source)) * order +
         Plan{.held = 12 * nodes * order + (3 + 2 * table_rows(source)) * square(order + 2)};
}

std::optional<QfiResult> solve_by_rings(const Observation& observation) {
  return refined_qfi(observation.source, observation.tolerance, [&](const Source& source, double accuracy) {
    return radial_qfi(source.rings(accuracy), observation.round_pupil(), accuracy, observation.thermal);
  });
}

}  // namespace

const Solver radial_solver{"radial",
                           [](const Observation& observation) {
                             return observation.symmetry().round && !observation.thermal.grows() &&
                                    observation.source.jitter * observation.source.pupil_radius <=
                                        max_ring_jitter;
                           },
                           plan_rings, solve_by_rings, true};

}  // namespace subray
