#include "state/random/limits.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"

namespace subray {
namespace {

constexpr double max_operations = 2e12, max_gigabytes = 2;

}  // namespace

double least_counting_light(const Observation& observation, double accuracy) {
  const double phase = two_pi * observation.aperture.edge() * observation.source.max_radius();
  return accuracy * (phase > 0 ? std::min(1.0, square(phase)) : 1);
}

int single_family_order(const Observation& observation) {
  const double jitter = observation.source.jitter * observation.aperture.edge();
  return jitter > 0 && !observation.aperture.is_sparse() ? static_cast<int>(std::min(64.0, 42 + 400 * jitter))
                                                         : 0;
}

void check_cost(const Plan& plan, std::string_view subject, std::string_view remedy) {
  const double gigabytes = 8e-9 * (plan.held + plan.kept + plan.largest_table);
  if (plan.operations() <= max_operations && gigabytes <= max_gigabytes) return;
  throw PointError(fmt::format(
      "{} takes {}; {}, or raise tolerance", subject,
      gigabytes > max_gigabytes
          ? fmt::format("{:.2g} GB, past the limit of {:g}", gigabytes, max_gigabytes)
          : fmt::format("{:.0e} operations, past the limit of {:.0e}", plan.operations(), max_operations),
      remedy));
}

void check_random_cost(const Plan& plan) {
  check_cost(plan, "with these random errors the state", "use smaller or fewer errors, a smaller source");
}

Plan with_room_to_refine(Plan plan) {
  check_random_cost(plan);
  plan.held = std::min(3 * plan.held, max_gigabytes / 8e-9);
  return plan;
}

void check_size_for_noise(const Observation& observation) {
  constexpr double least_radius = 1e-12;
  const Source& source = observation.source;
  const double radius = source.max_radius();
  if (radius == 0 || radius >= least_radius || std::ranges::all_of(source.parameters, is_shift)) return;
  throw PointError(
      fmt::format("with wavefront_noise, a source under the limit of {:g} lambda/R is lost in rounding, and "
                  "so is the limit at size 0; use a larger size",
                  least_radius));
}

void fail_in_faint_light(double reached, double tolerance) {
  throw PointError(
      fmt::format("the accuracy reached is {:.0e}, not the tolerance of {:g}: with wavefront_noise the "
                  "information depends on light that is lost in rounding; give a little sky, part sources "
                  "that coincide, or raise tolerance",
                  reached, tolerance));
}

}  // namespace subray
