// A brightness formula on the unit shape, with its checks.
#pragma once

#include <array>
#include <memory>

#include "base/errors.hpp"
#include "formula/formula.hpp"
#include "keys/settings.hpp"

namespace subray {

inline constexpr Key brightness_key{.name = "brightness",
                                    .kind = Key::Kind::text,
                                    .help = "a formula in x, y, r and theta of the unit shape",
                                    .formulas = true};

// The source makes no sense at these values of its parameters. `key` is the one to blame, or
// null if the rule names it already.
struct InvalidSource : PointError {
  InvalidSource(const char* blamed, const std::string& rule) : PointError(rule), key(blamed) {}

  const char* key;
};

// Null if there is none. Throws InputError.
FormulaPointer read_brightness(const Settings& settings);

// Whether the brightness, which may be null, depends on r alone.
bool is_radial(const Formula* brightness);

class Brightness {
 public:
  // A null formula is uniform.
  Brightness(const Formula* formula, const ParameterSet& point, const Parameters& wanted);

  // At a point that moves with the parameters. Throws InvalidSource if it is negative or not finite.
  Jet operator()(const Jet& x, const Jet& y);

  // On the shape's very edge it may be infinite or undefined, but not negative.
  void check_edge(double x, double y) const;

  // The same unchecked: the switches' values alone, or with one more derivative that x and y bring along.
  const std::vector<double>& switch_distances(double x, double y);
  const std::vector<Switch>& sloped_switches(const Jet& x, const Jet& y);

  // Whether an edge that a parameter moves passes through the origin, where the rays of a fan all meet.
  bool moves_edge_at_origin();

  bool uses_angle() const { return needs_angle_; }
  bool uses_polar_coordinates() const { return needs_radius_ || needs_angle_; }
  bool uniform() const { return formula_ == nullptr; }
  bool smooth() const { return uniform() || formula_->smooth(); }
  // At the latest point.
  const std::vector<Switch>& switches() const { return run_->switches(); }
  double peak_indicator() const { return run_ ? run_->peak_indicator() : 0; }
  bool has_step() const { return run_ && run_->has_step(); }
  bool has_moving_step() const { return run_ && run_->has_moving_step(); }

 private:
  Jet evaluate(FormulaRun& run, const Jet& x, const Jet& y) const;

  const Formula* formula_;
  bool needs_radius_ = false, needs_angle_ = false;
  std::optional<FormulaRun> run_, sloped_run_;
  std::vector<double> distances_;
  mutable std::optional<FormulaRun> edge_run_;  // apart, so that a step on the edge does not count
};

[[noreturn]] void fail_moving_step(const char* key);

// A node has no light, but a parameter gives it some. Other nodes may miss the place.
struct LightInTheDark : PointError {
  using PointError::PointError;
};

[[noreturn]] void fail_light_in_the_dark();
[[noreturn]] void fail_without_light();

}  // namespace subray
