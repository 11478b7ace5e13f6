#include "detect/instrument.hpp"

#include <fmt/format.h>

#include "keys/units.hpp"
#include "optics/propagation.hpp"

namespace subray {
namespace {

// What typing shares in decimals can leave of a sum of 1.
constexpr double largest_share_sum = 1 + 1e-12;

class Instrument final : public DiscreteMeasurement {
 public:
  Instrument(std::vector<Arm> arms, std::string place) : arms_(std::move(arms)), place_(std::move(place)) {}

  // The ideal sorter's list of modes has no fixed length, so it cannot be joined to another arm's.
  const DiscreteMeasurement* as_discrete() const override {
    return as_counter() != nullptr || (arms_.size() == 1 && arms_[0].detector->as_discrete() != nullptr)
               ? this
               : nullptr;
  }
  const PhotonCounter* as_counter() const override {
    return std::ranges::all_of(arms_, [](const Arm& arm) { return arm.detector->as_counter() != nullptr; })
               ? this
               : nullptr;
  }
  const Sorter* as_sorter() const override {
    return arms_.size() == 1 ? arms_[0].detector->as_sorter() : nullptr;
  }
  std::vector<const Measurement*> detectors() const override {
    std::vector<const Measurement*> all(arms_.size());
    std::ranges::transform(arms_, all.begin(), [](const Arm& arm) { return arm.detector.get(); });
    return all;
  }

  bool counts_all_light() const override {
    const Arm& arm = arms_[0];
    return arms_.size() == 1 && !arm.optics && !arm.share && arm.detector->as_discrete() != nullptr &&
           arm.detector->as_discrete()->counts_all_light();
  }

  std::vector<Electronics> electronics(const ParameterSet& point) const override {
    std::vector<Electronics> all;
    for (const Arm& arm : arms_)
      std::ranges::copy(
          arm.detector->as_discrete()->electronics(failing_point([&] { return arm.at(point); })),
          std::back_inserter(all));
    return all;
  }

  std::vector<PixelGrid> cameras(const ParameterSet& point) const override {
    std::vector<PixelGrid> all;
    for (const Arm& arm : arms_)
      std::ranges::copy(arm.detector->as_discrete()->cameras(failing_point([&] { return arm.at(point); })),
                        std::back_inserter(all));
    return all.size() == arms_.size() ? all : std::vector<PixelGrid>();
  }

  std::shared_ptr<const DiscreteMeasurement> with_cameras(std::span<const PixelGrid> grids) const override {
    std::vector<Arm> arms = arms_;
    for (size_t i = 0; i < arms.size(); ++i)
      arms[i].detector = arms[i].detector->as_discrete()->with_cameras(grids.subspan(i, 1));
    return std::make_shared<Instrument>(std::move(arms), place_);
  }

  std::vector<const Optics*> optics() const override {
    std::vector<const Optics*> all(arms_.size());
    std::ranges::transform(arms_, all.begin(), [](const Arm& arm) { return arm.optics.get(); });
    return all;
  }

  ClassicalInformation information(State& state) const override {
    ClassicalInformation sum{Matrix::Zero(state.qfi->rows(), state.qfi->cols()), 0, 0};
    std::vector<std::pair<Vector, double>> errors;
    for_each_arm(state, [&](const Measurement& detector, ArmState& arm) {
      const ClassicalInformation own = detector.information(arm.state);
      // An ideal has no background, so it loses in proportion.
      const double share = detector.as_discrete() != nullptr ? 1 : arm.state.path.share;
      const Index size = std::max(sum.matrix.rows(), own.matrix.rows());
      sum.matrix.conservativeResizeLike(Matrix::Zero(size, size));
      sum.matrix.topLeftCorner(own.matrix.rows(), own.matrix.cols()) += share * own.matrix;
      sum.throughput += share * own.throughput;
      errors.emplace_back(error_scale(own.matrix, *state.qfi), share * (own.error + arm.error));
    });
    const Vector scale = error_scale(sum.matrix, *state.qfi);
    Vector error = Vector::Zero(scale.size());
    double largest = 0;
    for (const auto& [own_scale, own] : errors) {
      error += own * own_scale;
      largest = std::max(largest, own);
    }
    sum.error = std::max(largest, (scale.array() > 0).select(error.array() / scale.array(), 0).maxCoeff());
    return sum;
  }

  std::vector<Probabilities> channel_outcomes(State& state) const override {
    std::vector<Probabilities> all;
    for_each_arm(state, [&](const Measurement& detector, ArmState& arm) {
      std::vector<Probabilities> own = detector.as_discrete()->channel_outcomes(arm.state);
      for (size_t i = 0; i < all.size(); ++i) append_outcomes(all[i], own[i]);
      if (all.empty()) all = std::move(own);
    });
    return all;
  }

  Plan plan(State& state) const override {
    Plan plan;
    for_each_arm(state, [&](const Measurement& detector, ArmState& arm) {
      const DiscreteMeasurement* counter = detector.as_discrete();
      plan += counter != nullptr && !arm.state.path.optics ? counter->plan_alone(arm.state)
                                                           : detector.plan(arm.state);
    });
    return plan;
  }

  std::string conflict(const Observation& observation) const override {
    const ParameterSet& point = observation.source.point;
    shares_at(observation);
    for (const Arm& arm : arms_) {
      const ParameterSet own = arm.at(point);
      const Observation seen = observation.of({observation.source.shape, own}, observation.placement);
      std::string rule = arm.detector->conflict(seen);
      if (rule.empty() && arm.optics) rule = conflict_with_optics(arm, seen);
      if (rule.empty() && arms_.size() > 1 && observation.thermal.occupation > 0)
        rule = "several arms cannot be combined with occupation, since their counts would be correlated";
      if (!rule.empty() && !arm.place.empty()) throw LocatedError(arm.place + rule);
      if (!rule.empty()) return rule;
    }
    return {};
  }

  int highest_order() const override {
    int highest = 0;
    for (const Arm& arm : arms_) highest = std::max(highest, arm.detector->highest_order());
    return highest;
  }

  MeasurementTraits traits() const override {
    MeasurementTraits all;
    for (const Arm& arm : arms_) {
      const MeasurementTraits own = arm.detector->traits();
      all = {all.fixed_coefficients + own.fixed_coefficients, std::max(all.pixels, own.pixels),
             all.outcomes + own.outcomes, arms_.size() == 1 ? own.columns : 0, all.direct || own.direct};
    }
    return all;
  }

 private:
  static std::string conflict_with_optics(const Arm& arm, const Observation& observation) {
    const ElementTraits traits = arm.optics->at(observation.aperture, observation.source.point)->traits;
    if (observation.thermal.occupation > 0)
      return "optics cannot be combined with occupation; their counts are those of faint light";
    if (observation.thermal.sky > 0 && observation.aperture.edge() < observation.aperture.enclosing_radius())
      return "optics cannot be combined with sky and so narrow a waist or psf_sigma, since the pupil has no "
             "rim to bound the sky; give background";
    return arm.detector->conflict_with_optics(observation, traits.keeps.smooth_on_pupil);
  }

  // Throws InputError.
  std::vector<double> shares_at(const Observation& observation) const {
    const ParameterSet& point = observation.source.point;
    double given = 0, others = 0;
    std::array<double, 4> polarised = {};
    for (const Arm& arm : arms_) {
      const std::optional<Polarisation> first =
          arm.share && arm.optics ? arm.optics->at(observation.aperture, point)->first_polariser
                                  : std::nullopt;
      (first       ? polarised.at(static_cast<size_t>(*first))
       : arm.share ? given
                   : others) += arm.share ? (*arm.share)(point) : 1;
    }
    // Arms that begin with complementary polarisers take different light.
    given += std::max(polarised[0], polarised[1]) + std::max(polarised[2], polarised[3]);
    if (given > largest_share_sum)
      throw LocatedError(place_ + "the arms' values of share sum to more than 1, so they would create light");
    if (others > 0 && given >= 1)
      throw LocatedError(place_ + "the arms' values of share leave no light for an arm that has none");
    std::vector<double> shares(arms_.size());
    std::ranges::transform(arms_, shares.begin(), [&](const Arm& arm) {
      return arm.share ? (*arm.share)(point) : (1 - given) / others;
    });
    return shares;
  }

  void for_each_arm(const State& state,
                    const std::function<void(const Measurement&, ArmState&)>& visit) const {
    const std::vector<double> shares = failing_point([&] { return shares_at(state); });
    for (size_t i = 0; i < arms_.size(); ++i) {
      ArmState arm(arms_[i], shares[i], state);
      visit(*arms_[i].detector, arm);
    }
  }

  std::vector<Arm> arms_;
  std::string place_;
};

}  // namespace

// In the paraxial model, a change of focus multiplies the field as the opposite depth does.
ParameterSet Arm::at(ParameterSet point) const {
  for (const auto& [key, number] : numbers) point.set(*key, number(point) * unit_scale(*key, point));
  if (point[immersion_index_key] == 0) point.set(z0_key, point[z0_key] - point[focus_key]);
  return point;
}

ArmState::ArmState(const Arm& arm, double share, const State& whole)
    : point(failing_point([&] { return arm.at(whole.source.point); })),
      state(whole.copy_for(whole.source.at(point), whole.placement)) {
  static const Aberration flat;
  if (point[z0_key] != 0 && state.aberration == nullptr) state.aberration = &flat;
  if (state.objective) state.objective->focus = point[focus_key];
  state.solution = whole.solution;
  state.qfi = whole.qfi;
  state.exact_qfi = whole.exact_qfi;
  state.path = {arm.optics.get(), share};
  if (arm.detector) {
    state.wanted_order = arm.detector->highest_order();
    state.coverage = arm.optics ? ModeCoverage::wanted_only : arm.detector->coverage_at(state);
  }
  if (!arm.optics) return;
  const ElementTraits traits = optics_traits(state);
  state.graded_order = std::max(std::min(state.graded_order, state.wanted_order), traits.null_order);
  error = traits.error;
  // The source need not be sampled far more finely than the optics are known, but finely enough for a leak of
  // 1e-10, which any element may leave.
  constexpr double leak_accuracy = 1e-15;
  state.accuracy = std::min(leak_accuracy, state.accuracy * std::clamp(error / state.tolerance, 1.0, 1e5));
  state.tolerance = std::max(state.tolerance, error);
  state.path.colour_accuracy = std::max(error / 100, leak_accuracy);
}

MeasurementPointer make_instrument(std::vector<Arm> arms, std::string place) {
  return std::make_shared<Instrument>(std::move(arms), std::move(place));
}

}  // namespace subray
