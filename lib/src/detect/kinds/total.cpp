// One detector for all the light that leaves the optics.
#include "detect/sorters/sorter.hpp"

namespace subray {
namespace {

class TotalLight final : public Sorter {
 public:
  explicit TotalLight(const Settings& settings)
      : Sorter({SorterOutputs::named, {1}, {"total"}, true}, settings) {}

  std::string conflict(const Observation& observation) const override {
    if (!observation.thermal.any()) return {};
    return std::string("total cannot be combined with ") +
           (observation.thermal.sky > 0 ? "sky" : "occupation") +
           ", since its detector would count infinitely many thermal modes; measure with a camera";
  }

 private:
  bool is_propagated(const State& state) const override { return state.path.optics != nullptr; }

  // All the light is the remainder of a sorter without modes.
  PupilModes pupil_modes(const State& /*state*/) const override {
    return {
        0, {.kinds = {true, true, false}}, [](const PupilPlane&) { return std::vector<ModeBlock>(); }, {0}};
  }

  ProjectedLight propagated(State& state) const override {
    Probabilities light = propagated_light(state, pupil_modes(state), {}, true).light;
    light.table.conservativeResizeLike(Matrix::Zero(light.table.rows(), 2));
    return {std::move(light), {}};
  }

  Probabilities sorted(State& state) const override {
    Probabilities light(std::ssize(state.source.parameters), 2);
    light.table(0, 0) = 1;
    return light;
  }

  Plan plan_signal(State& state) const override {
    return is_propagated(state) ? plan_propagated_light(state, pupil_modes(state), true) : Plan();
  }
};

MeasurementPointer make_total(MeasurementArgument argument, const Settings& settings) {
  if (argument) throw InputError("total takes nothing after a colon");
  if (settings.find(mixing_key) != nullptr)
    throw InputError("total cannot be combined with mixing, since its one detector takes all the modes");
  return std::make_shared<TotalLight>(settings);
}

}  // namespace

MeasurementKind total_measurement() { return {"total", "total", make_total}; }

}  // namespace subray
