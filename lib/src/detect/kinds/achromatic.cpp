// The limit for optics that treat all colours of a channel alike: the QFI of the channel's state with
// frequency traced out. That state's factor A is those of its colours, side by side.
#include "detect/measurement.hpp"
#include "detect/sorters/projection.hpp"
#include "state/error_budget.hpp"
#include "state/random/limits.hpp"
#include "state/real_form.hpp"

namespace subray {
namespace {

// Normalised to a flat spectrum's light in one channel. Returns nullopt if the channel is dark.
std::optional<StateFactor> channel_factor(State& state, int channel) {
  std::optional<Emitters> all;
  for (ColourState& each : state.colours()) {
    if (each.colour.channel != channel || each.colour.light == 0) continue;
    if (all) {
      all->append(each.weighted_emitters());
    } else {
      all = each.weighted_emitters();
    }
  }
  if (!all) return std::nullopt;
  all->nodes.weight *= state.channels();
  return StateFactor(state.aperture, *all, state.basis_demand(BasisDemand::no_order));
}

// From the modes with more than `accuracy` of `scale`.
Matrix channel_information(const State& state, const StateFactor& factor, const ModalField& field,
                           const Vector& scale, double accuracy, std::optional<DarkLimit> limit) {
  if (limit) limit->last_graded_order = factor.last_graded_order();
  QfiResult result;
  add_field_qfi(result, field, useful_columns(field, scale, phase_per_frequency(state, 0) / 2, accuracy),
                real_form_of(factor), state.thermal_per_mode(), limit);
  return result.information / state.channels();
}

class Achromatic final : public Measurement {
 public:
  std::string conflict(const Observation& observation) const override {
    return observation.thermal.occupation > 0 && observation.source.point[bandwidth_key] > 0
               ? "achromatic cannot be combined with occupation, since a thermal state's colours cannot be "
                 "traced out one photon at a time"
               : "";
  }

  MeasurementTraits traits() const override { return {.achromatic = true}; }

  Plan plan(State& state) const override {
    for (int channel = state.channels() - 1; state.source.point[bandwidth_key] > 0 && channel >= 0;
         --channel) {
      if (const std::optional<StateFactor> factor = channel_factor(state, channel))
        return plan_real_form_svd(*factor, real_form_of(*factor)) * state.channels() +
               state.plan_colours(
                   [](State& one) { return plan_sampling(one.source, as_double(one.quadrature().size())); });
    }
    return {};
  }

  ClassicalInformation information(State& state) const override {
    if (state.source.point[bandwidth_key] == 0) return {*state.exact_qfi, state.solution->qfi.error};
    const Index count = state.qfi->rows();
    const Source& source = state.source;
    // On the axis and in focus all colours have one state, and they part as the source moves, so the rank
    // changes there. A sky keeps every direction lit.
    std::optional<DarkLimit> limit;
    if (state.thermal.sky == 0) limit = DarkLimit::for_share(source.shape.faintest_share(source.point));
    // The colours of a point off the axis lie along a line, so its limit can converge as slowly as a line's.
    const bool thin = limit && (!source.has_area() || source.max_radius() < 1e-9);
    Matrix sum = Matrix::Zero(count, count), rough = sum;
    Vector scale = Vector::Zero(count);
    double overlap_rounding = 0, rounding = 0;
    for (int channel = 0; channel < state.channels(); ++channel) {
      const std::optional<StateFactor> factor = channel_factor(state, channel);
      if (!factor) continue;
      check_svd_cost(state, *factor, real_form_of(*factor));
      const ModalField field = factor->all_amplitudes();
      overlap_rounding = std::max(overlap_rounding, factor->basis().rounding() + factor->depth_rounding());
      Vector own(count);
      for (Index mu = 0; mu < count; ++mu) own[mu] = 4 * field.part(1 + mu).squaredNorm();
      // Only a change of the weights can make a tiny source's scale far larger than its information.
      const Vector least = own.cwiseMin(state.solution->qfi.information_scale.head(count));
      const auto solved = [&](double refinement, const std::optional<DarkLimit>& dark) {
        return channel_information(state, *factor, field, least, state.accuracy * refinement, dark);
      };
      const Matrix found = solved(thin ? line_refinement : 1, limit);
      // Where neither the dark directions nor the faintest modes matter, there is no limit to check.
      const bool jumps = thin && relative_difference(found, solved(1, std::nullopt),
                                                     error_scale(found, *state.qfi)) > state.tolerance / 4;
      sum += found;
      rough += jumps ? solved(1, rougher(*limit)) : found;
      scale += own / state.channels();
    }
    ErrorBudget budget(state.tolerance);
    budget.add(ErrorBudget::truncation,
               checked_line_error(sum, rough, error_scale(sum, *state.qfi), state.tolerance) +
                   truncation_error(state, sum));
    for (Index mu = 0; mu < count; ++mu) {
      const double qfi = (*state.qfi)(mu, mu), noise = 4 * outcome_rounding * std::sqrt(scale[mu]);
      if (qfi > 0) rounding = std::max(rounding, noise / std::sqrt(sum(mu, mu) + qfi_share_of_scale * qfi));
      if (qfi == 0 || sum(mu, mu) <= square(4 * noise)) zero_parameter(sum, mu);
    }
    budget.add(ErrorBudget::rounding, rounding + overlap_rounding);
    if (!budget.holds()) fail_in_rounding(budget.total(), state.tolerance);
    return {std::move(sum), budget.total()};
  }
};

MeasurementPointer make_achromatic(MeasurementArgument argument, const Settings& /*settings*/) {
  if (argument) throw InputError("achromatic takes nothing after a colon");
  return std::make_shared<Achromatic>();
}

}  // namespace

MeasurementKind achromatic_measurement() { return {"achromatic", "achromatic", make_achromatic}; }

}  // namespace subray
