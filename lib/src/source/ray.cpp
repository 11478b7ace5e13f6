#include "source/ray.hpp"

#include <algorithm>

#include "math/crossings.hpp"
#include "math/numbers.hpp"

namespace subray {
namespace {

constexpr double most_samples = 1e7;

Jet times(const Jet& a, const Jet& b) {
  Jet result = a[0] * b + b[0] * a;
  result[0] = a[0] * b[0];
  return result;
}

// t = sin²(πτ/2) turns a square root at either end, as in limb darkening, into a smooth function of τ.
// Gives t and dt/dτ.
std::pair<double, double> stretched(double tau, bool clustered) {
  if (!clustered) return {tau, 1};
  const double sine = std::sin(pi * tau / 2), cosine = std::cos(pi * tau / 2);
  return {tau < 0.5 ? sine * sine : 1 - cosine * cosine, pi * sine * cosine};
}

}  // namespace

Jet constant_jet(double value, const Sampling& sampling) {
  Jet jet = Jet::Zero(1 + std::ssize(sampling.reshaping));
  jet[0] = value;
  return jet;
}

RayIntegrator::RayIntegrator(const Formula* brightness, const Sampling& sampling)
    : sampling_(sampling),
      brightness_(brightness, sampling.form, sampling.reshaping),
      brightest_(constant_jet(0, sampling)) {}

double RayIntegrator::band(const Ray& ray) const {
  return std::hypot(sampling_.band_x * ray.along_x, sampling_.band_y * ray.along_y) *
         (ray.to[0] - ray.from[0]);
}

Jet RayIntegrator::density(const Ray& ray, double t) {
  const Jet along =
      t < 0.5 ? Jet(ray.from + t * (ray.to - ray.from)) : Jet(ray.to - (1 - t) * (ray.to - ray.from));
  const Jet y = constant_jet(ray.height, sampling_) + ray.along_y * along;
  Jet value = times(brightness_(ray.along_x * along, y), ray.width);
  if (ray.measure != Ray::flat) value = times(value, along);
  return ray.measure == Ray::gaussian ? Jet(value * std::exp(-square(along[0]) / 2)) : value;
}

std::vector<Panel> RayIntegrator::panels(const Ray& ray, bool clustered) {
  const Index groups = ray.width.size();
  const auto pixels = static_cast<double>(ray.pixels.size());
  const double wave = sampling_.probe_band(band(ray) / 2) * 2, accuracy = sampling_.accuracy;
  partition_ = {{}, Array::Zero(groups), Array::Zero(groups)};
  if (clustered || !brightness_.uniform()) {
    // The light and its derivatives, alone and times the fastest wave.
    const auto sample = [&](double tau, double* out) {
      if (++samples_ > most_samples * square(1 + sampling_.band() / 100))
        throw PointError("the brightness varies too finely to reach any accuracy; smooth the formula");
      const auto [t, slope] = stretched(tau, clustered);
      const Jet value = slope * density(ray, t);
      const double cosine = std::cos(wave * (t - 0.5)), sine = std::sin(wave * (t - 0.5));
      for (Index i = 0; i < groups; ++i, out += 3)
        out[0] = value[i], out[1] = value[i] * cosine, out[2] = value[i] * sine;
      *out = brightness_.witness();
    };
    std::vector<double> breaks(3 + 2 * static_cast<size_t>(wave / 40)), corners;
    for (size_t i = 0; i < breaks.size(); ++i)
      breaks[i] = static_cast<double>(i) / static_cast<double>(breaks.size() - 1);
    if (!brightness_.smooth()) {
      corners = sign_changes([&](double tau) -> auto& {
        density(ray, std::clamp(stretched(tau, clustered).first, 1e-13, 1 - 1e-13));
        return brightness_.distances();
      });
    }
    partition_ = resolve_panels({groups, 3, sample, accuracy, deepest(), brightest_ / 100}, breaks, corners);
    brightest_ = brightest_.max(partition_.scales);
    sums_.jumps = sums_.jumps || partition_.jumps;
    for (const Jet* end : {&ray.from, &ray.to})
      brightness_.check_edge(ray.along_x * (*end)[0], ray.height + ray.along_y * (*end)[0]);
  }
  if (ray.pixels.empty())
    return partition_.panels.empty() ? std::vector{Panel{0, 1, sampling_.degree(band(ray) / 2) + 1}}
                                     : partition_.panels;

  std::vector<Panel> parts;
  const int degree = sampling_.pixel_degree(band(ray) / 2, 1 / pixels);
  for (size_t i = 0; i < ray.pixels.size(); ++i) {
    const double low = static_cast<double>(i) / pixels, high = static_cast<double>(i + 1) / pixels;
    if (ray.pixels[i] == 0) continue;
    if (brightness_.uniform()) parts.push_back({low, high, degree});
    for (const Panel& part : parts_within(partition_.panels, low, high, accuracy)) parts.push_back(part);
  }
  return parts;
}

MovingRule RayIntegrator::fine_rule(const Ray& ray) {
  const bool clustered = ray.pixels.empty() && (!brightness_.uniform() || ray.measure == Ray::gaussian);
  const std::vector<Panel> parts = panels(ray, clustered);
  const Index parameters = ray.width.size() - 1;
  Index count = 0;
  for (const Panel& part : parts) count += part.degree / 2 + 1;
  MovingRule rule{Array(count), Array(count), Matrix(count, parameters), {}};
  count = 0;
  witness_ = 0;
  const bool plain_pixels = !ray.pixels.empty() && brightness_.uniform();
  for (const Panel& part : parts) {
    const Rule& unit = gauss_legendre(part.degree / 2 + 1);
    const double middle = (part.from + part.to) / 2, half = (part.to - part.from) / 2;
    const double pixel =
        ray.pixels.empty() ? 1
                           : ray.pixels[static_cast<size_t>(middle * static_cast<double>(ray.pixels.size()))];
    for (Index k = 0; k < unit.nodes.size(); ++k) {
      const auto [t, slope] = stretched(middle + half * unit.nodes[k], clustered);
      const Jet value = plain_pixels ? ray.width : density(ray, t);
      const double weight = half * unit.weights[k] * slope;
      witness_ += weight * brightness_.witness();
      if (value[0] < 1e-250) {
        if (value.abs().maxCoeff() > 1e-100) fail_light_in_the_dark();
        continue;
      }
      rule.nodes[count] = t;
      rule.weights[count] = weight * pixel * value[0];
      rule.growth.row(count++) = value.tail(parameters).transpose() / value[0];
    }
  }
  rule.nodes.conservativeResize(count);
  rule.weights.conservativeResize(count);
  rule.growth.conservativeResize(count, parameters);
  rule.velocity.setZero(count, parameters);
  return rule;
}

Cloud RayIntegrator::placed(const Ray& ray, const MovingRule& rule, double weight) {
  sums_.include(partition_, weight);
  const Jet span = ray.to - ray.from;
  const Array along = ray.from[0] + span[0] * rule.nodes;
  Cloud cloud{ray.along_x * along, ray.height + ray.along_y * along, weight * rule.weights, 0, {}};
  for (Index mu = 0; mu < rule.growth.cols(); ++mu) {
    const Array speed =
        ray.from[1 + mu] + span[1 + mu] * rule.nodes + span[0] * rule.velocity.col(mu).array();
    cloud.flows.push_back({ray.along_x * speed, ray.along_y * speed, rule.growth.col(mu)});
  }
  return cloud;
}

Cloud RayIntegrator::cloud(const Ray& ray, double weight) {
  return placed(ray, compressed(fine_rule(ray), sampling_.degree(band(ray) / 2) / 2 + 1), weight);
}

Cloud RayIntegrator::fine_cloud(const Ray& ray, double weight) { return placed(ray, fine_rule(ray), weight); }

Cloud RayIntegrator::finish(const std::vector<Cloud>& rays) const {
  if (brightness_.has_moving_step()) fail_moving_step("brightness");
  Cloud cloud = joined(rays);
  if (!(cloud.weight > 0).any()) fail_without_light();
  cloud.error = relative_error(sums_) + (brightness_.has_step() ? least_step_error : 0);
  return cloud;
}

}  // namespace subray
