// A sorter with one mode for each opening of the pupil: P on that opening, normalised. With a mixing matrix
// it is an interferometer's beam combiner.
#include "detect/sorters/sorter.hpp"

namespace subray {
namespace {

class OpeningSorter final : public Sorter {
 public:
  OpeningSorter(Index count, const Settings& settings)
      : Sorter(numbered_detectors(count), settings), count_(count) {}

  std::string conflict(const Observation& observation) const override {
    return std::ssize(observation.aperture.area().openings) == count_
               ? ""
               : "openings needs the same number of openings at every point of the grid";
  }

 private:
  bool is_propagated(const State& /*state*/) const override { return true; }

  PupilModes pupil_modes(const State& state) const override {
    if (const std::string rule = conflict(state); !rule.empty()) throw PointError(rule);
    const auto sample = [](const PupilPlane& plane) {
      std::vector<ModeBlock> blocks;
      for (Index i = 0; i < std::ssize(plane.opening_ends); ++i) {
        const Index first = plane.opening_start(i);
        PlaneFields mode{plane.amplitude.segment(first, plane.opening_ends[i] - first).transpose(), first};
        // An opening that is wholly covered has a dark detector.
        if (const double light = mode.squared_norms(plane)[0]; light > 0) {
          mode.values /= std::sqrt(light);
          blocks.push_back({i, std::move(mode)});
        }
      }
      return blocks;
    };
    return {count_,
            {.kinds = {is_round(state.aperture), false, true}, .has_orthogonal_modes = true},
            sample,
            {identity()}};
  }

  Index count_;
};

MeasurementPointer make_opening_sorter(MeasurementArgument argument, const Settings& settings) {
  if (argument) throw InputError("openings takes nothing after a colon");
  // The grid has read its pupil already, and has its warnings.
  GridContext context = settings.context();
  const AperturePointer aperture =
      read_pupil({settings.table(), settings.all(), context}).make(context.extreme);
  return std::make_shared<OpeningSorter>(std::ssize(aperture->area().openings), settings);
}

}  // namespace

MeasurementKind openings_measurement() { return {"openings", "openings", make_opening_sorter}; }

}  // namespace subray
