#include "scene/rays/brightness.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/numbers.hpp"

namespace subray {
namespace {

enum Variable { along_x, along_y, radius, polar_angle };

// What rounding can leave of an exact zero, in a formula whose terms are about 1.
constexpr double min_brightness = -8 * epsilon;

[[noreturn]] void refuse_brightness(const char* fault, double x, double y) {
  // One digit of the place, so that the points of a sweep share their reasons.
  throw InvalidSource(
      "brightness",
      fmt::format("the brightness is {} near x = {:.1f}, y = {:.1f} of the unit shape; it must be "
                  "finite and at least 0 everywhere",
                  fault, x, y));
}

}  // namespace

FormulaPointer read_brightness(const Settings& settings) {
  const Setting* given = settings.find(brightness_key);
  return given != nullptr ? read_formula(*given, {"x", "y", "r", "theta"}, settings.context().named)
                          : nullptr;
}

bool is_radial(const Formula* brightness) {
  return brightness == nullptr ||
         !(brightness->uses_variable(along_x) || brightness->uses_variable(along_y) ||
           brightness->uses_variable(polar_angle));
}

Brightness::Brightness(const Formula* formula, const ParameterSet& point, const Parameters& wanted)
    : formula_(formula) {
  if (formula == nullptr) return;
  needs_radius_ = formula->uses_variable(radius);
  needs_angle_ = formula->uses_variable(polar_angle);
  run_.emplace(*formula, point, wanted, 1 + std::ssize(wanted));
  if (!formula->smooth()) sloped_run_.emplace(*formula, point, wanted, 2 + std::ssize(wanted));
  edge_run_.emplace(*formula, point, Parameters(), 1);
}

Jet Brightness::evaluate(FormulaRun& run, const Jet& x, const Jet& y) const {
  std::array<Jet, 4> variables{x, y};
  const double length = y[0] == 0 ? std::abs(x[0]) : std::sqrt(square(x[0]) + square(y[0])),
               inverse = length > 0 ? 1 / length : 0;
  if (needs_radius_) {
    variables[radius] = (x[0] * x + y[0] * y) * inverse;
    variables[radius][0] = length;
  }
  if (needs_angle_) {
    variables[polar_angle] = (x[0] * y - y[0] * x) * square(inverse);
    variables[polar_angle][0] = std::atan2(y[0] + 0.0, x[0]);
  }
  return run(variables);
}

Jet Brightness::operator()(const Jet& x, const Jet& y) {
  if (!run_) return Jet::NullaryExpr(x.size(), [](Index i) { return i == 0 ? 1.0 : 0.0; });
  Jet value = evaluate(*run_, x, y);
  if (value[0] < min_brightness) refuse_brightness("negative", x[0], y[0]);
  if (!std::isfinite(value[0])) refuse_brightness("not a finite number", x[0], y[0]);
  if (!value.allFinite())
    throw PointError("the brightness has no finite derivative at these values of the estimated parameters");
  value[0] = std::max(value[0], 0.0);
  return value;
}

void Brightness::check_edge(double x, double y) const {
  if (edge_run_ && evaluate(*edge_run_, Jet::Constant(1, x), Jet::Constant(1, y))[0] < min_brightness)
    refuse_brightness("negative", x, y);
}

const std::vector<double>& Brightness::switch_distances(double x, double y) {
  evaluate(*edge_run_, Jet::Constant(1, x), Jet::Constant(1, y));
  distances_.clear();
  for (const Switch& each : edge_run_->switches()) distances_.push_back(each.distance[0]);
  return distances_;
}

const std::vector<Switch>& Brightness::sloped_switches(const Jet& x, const Jet& y) {
  evaluate(*sloped_run_, x, y);
  return sloped_run_->switches();
}

bool Brightness::moves_edge_at_origin() {
  if (smooth()) return false;
  const Jet origin = Jet::Zero(sloped_run_->jet_size());
  return std::ranges::any_of(sloped_switches(origin, origin), [](const Switch& each) {
    return std::abs(each.distance[0]) < 1e-3 * each.distance.tail(each.distance.size() - 1).abs().maxCoeff();
  });
}

void fail_moving_step(const char* key) {
  throw PointError(fmt::format(
      "a step in the {} formula moves with an estimated parameter, and cannot be followed: it lies along a "
      "radius of a round shape, level in a polygon, or in an image; smooth it, for example with tanh",
      key));
}

void fail_light_in_the_dark() {
  throw LightInTheDark(
      "an estimated parameter adds light where there is almost none, so its information is unbounded; "
      "move the parameter off its limit, or do not estimate it");
}

void fail_without_light() {
  throw InvalidSource("brightness", "the brightness is zero everywhere, so the source has no light");
}

}  // namespace subray
