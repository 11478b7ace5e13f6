// A measurement of one or more arms. Each gets a share of the light, and has its own focus, optics and
// detectors. The arms' counts are independent, so their information adds.
#pragma once

#include "detect/measurement.hpp"
#include "formula/number.hpp"
#include "optics/optics.hpp"

namespace subray {

inline constexpr Key instruments_key{
    .name = "instruments",
    .kind = Key::Kind::structure,
    .help =
        "named measurements, each an arm or a list of arms: { a = { measure = \"camera\", focus = 0.5 } }",
    .formulas = true};
inline constexpr Key focus_key{.name = "focus",
                               .kind = Key::Kind::axis,
                               .help = "the depth that is in focus",
                               .quantity = Quantity::depth,
                               .limits = {-1e30, 1e30},
                               .stage = Stage::measurement};

struct Arm {
  // The point with the arm's own numbers in place of the grid's. Throws InputError.
  ParameterSet at(ParameterSet point) const;

  MeasurementPointer detector = {};           // null while it is being designed
  std::shared_ptr<const Optics> optics = {};  // null if it has none
  std::optional<Number> share = {};           // without one, it gets an equal part of what the others leave
  std::vector<std::pair<const Key*, Number>> numbers = {};
  std::string place = {};  // in the user's file, to begin a message
};

// The light that an arm's detectors see. It refers to its arguments. Throws PointError.
struct ArmState {
  ArmState(const Arm& arm, double share, const State& whole);
  ArmState(const ArmState&) = delete;
  ArmState& operator=(const ArmState&) = delete;

  ParameterSet point;
  State state;
  double error = 0;  // that the optics leave in the information
};

// `place` begins a message on the shares.
MeasurementPointer make_instrument(std::vector<Arm> arms, std::string place);

}  // namespace subray
