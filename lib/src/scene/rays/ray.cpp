#include "scene/rays/ray.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "math/pieces.hpp"

namespace subray {
namespace {

// A few seconds' work for a small source.
constexpr double max_samples = 3e7;

// A formula such as 1 - tanh rounds to 0 where its derivative is still a rounding of its largest. More than
// this share of a parameter's change in the dark is no rounding.
constexpr double max_dark_share = 1e-12;

Jet times(const Jet& a, const Jet& b) {
  Jet result = a[0] * b + b[0] * a;
  result[0] = a[0] * b[0];
  return result;
}

}  // namespace

Jet constant_jet(double value, const Sampling& sampling) {
  Jet jet = Jet::Zero(1 + std::ssize(sampling.reshaping));
  jet[0] = value;
  return jet;
}

RayIntegrator::RayIntegrator(const Formula* brightness, const Sampling& sampling)
    : sampling_(sampling),
      brightness_(brightness, sampling.point, sampling.reshaping),
      brightest_(constant_jet(0, sampling)),
      changes_(Array::Zero(std::ssize(sampling.reshaping))),
      dark_changes_(changes_) {}

double RayIntegrator::band(const Ray& ray) const {
  return std::hypot(sampling_.band_x * ray.along_x, sampling_.band_y * ray.along_y) *
         (ray.to[0] - ray.from[0]);
}

Jet RayIntegrator::density(const Ray& ray, double t) {
  const Jet along = ray.along(t);
  const auto [x, y] = ray.place(along);
  Jet value = times(brightness_(x, y), ray.width);
  if (ray.measure != Ray::flat) value = times(value, along);
  return ray.measure == Ray::gaussian ? Jet(value * std::exp(-square(along[0]) / 2)) : value;
}

std::pair<double, double> RayIntegrator::place_of(double tau) const {
  return clustered_ ? clustered_place(breaks_, tau) : std::pair(tau, 1.0);
}

void RayIntegrator::resolve(const Ray& ray) {
  const Index groups = ray.width.size();
  const double wave = sampling_.probe_band(band(ray) / 2) * 2;
  // The light and its derivatives, alone and times the fastest wave.
  const auto sample = [&](double tau, double* out) {
    if (++samples_ > max_samples * square(1 + sampling_.band() / 100))
      throw PointError("the brightness varies too finely to reach any accuracy; smooth the formula");
    const auto [t, slope] = place_of(tau);
    const Jet value = slope * density(ray, t);
    const double cosine = std::cos(wave * (t - 0.5)), sine = std::sin(wave * (t - 0.5));
    for (Index i = 0; i < groups; ++i, out += 3)
      out[0] = value[i], out[1] = value[i] * cosine, out[2] = value[i] * sine;
    *out = brightness_.peak_indicator();
  };
  std::vector<double> starts{0}, corners;
  for (size_t piece = 0; piece + 1 < breaks_.size(); ++piece) {
    const double length = breaks_[piece + 1] - breaks_[piece], first = starts.back();
    const double last = clustered_ ? first + 1 : breaks_[piece + 1];
    const int count = 2 + 2 * static_cast<int>(wave * length / 40);
    for (int i = 1; i <= count; ++i) starts.push_back(std::lerp(first, last, 1.0 * i / count));
    if (piece > 0) corners.push_back(first);
  }
  const Integrands integrands{groups, 3, sample, sampling_.accuracy, deepest(), brightest_ / 100};
  partition_ = clustered_ && !corners.empty() ? resolve_pieces(integrands, corners.size() + 1)
                                              : resolve_panels(integrands, starts, corners);
  brightest_ = brightest_.max(partition_.scales);
  sums_.jumps = sums_.jumps || partition_.jumps;
  for (const Jet* end : {&ray.from, &ray.to})
    brightness_.check_edge(ray.along_x * (*end)[0], ray.height + ray.along_y * (*end)[0]);
}

std::vector<Panel> RayIntegrator::panels(const Ray& ray) {
  clustered_ = ray.pixels.empty() && (!brightness_.uniform() || ray.measure == Ray::gaussian);
  crossings_ = brightness_.smooth() ? std::vector<Crossing>() : edges_along(ray, brightness_).crossings;
  breaks_.clear();
  for (const Crossing& crossing : crossings_) breaks_.push_back(crossing.place);
  breaks_ = distinct_breaks(std::move(breaks_), 0, 1);
  partition_ = {{}, Array::Zero(ray.width.size()), Array::Zero(ray.width.size())};
  if (clustered_ || !brightness_.uniform()) resolve(ray);
  if (ray.pixels.empty())
    return partition_.panels.empty() ? std::vector{Panel{0, 1, sampling_.degree(band(ray) / 2) + 1}}
                                     : partition_.panels;

  std::vector<Panel> parts;
  const auto pixels = static_cast<double>(ray.pixels.size());
  const int degree = sampling_.pixel_degree(band(ray) / 2, 1 / pixels);
  for (size_t i = 0; i < ray.pixels.size(); ++i) {
    const double low = static_cast<double>(i) / pixels, high = static_cast<double>(i + 1) / pixels;
    if (ray.pixels[i] == 0) continue;
    if (brightness_.uniform()) parts.push_back({low, high, degree});
    for (const Panel& part : parts_within(partition_.panels, low, high, sampling_.accuracy))
      parts.push_back(part);
  }
  return parts;
}

// A step that moves changes the light by its height times its speed.
void RayIntegrator::add_moving_edges(const Ray& ray) {
  const Index count = ray.width.size() - 1;
  if (ray.receding.size() > 0)
    edges_.push_back({0, -density(ray, 0)[0] * ray.receding.tail(count) / (ray.to[0] - ray.from[0])});
  for (size_t i = 1; count > 0 && ray.pixels.empty() && i + 1 < breaks_.size(); ++i) {
    const double place = breaks_[i];
    std::vector<Array> speeds;
    bool step = false;
    for (const Crossing& crossing : crossings_) {
      if (crossing.place < place || crossing.place >= breaks_[i + 1]) continue;
      std::optional<Array> speed = edge_speed(ray, brightness_, crossing);
      if (!speed) continue;
      speeds.push_back(std::move(*speed));
      step = step || brightness_.switches()[crossing.function].step;
    }
    if (std::ranges::all_of(speeds, [](const Array& speed) { return (speed == 0).all(); })) continue;

    const auto across = [&](double gap) {
      return density(ray, place - gap)[0] - density(ray, place + gap)[0];
    };
    // Extrapolated in the root of the gap, since a square root may end at the step.
    const auto height = [&](double gap) {
      return 4 * across(gap) - 6 * across(4 * gap) + 4 * across(9 * gap) - across(16 * gap);
    };
    const double gap = std::min({1e-8, (place - breaks_[i - 1]) / 64, (breaks_[i + 1] - place) / 64});
    // A corner has no height, unless it hides a step as abs(x)/x does.
    if (!step &&
        std::abs(across(gap)) <= 0.9 * std::abs(across(16 * gap)) + 1e-13 * density(ray, place - gap)[0])
      continue;
    for (const Array& speed : speeds) {
      if (((speed - speeds[0]).abs() > 1e-6 * speed.abs()).any()) {
        throw PointError(
            "two steps of the brightness coincide, and an estimated parameter parts them, so the light has "
            "no derivative here; move the parameter off this value");
      }
    }
    const double jump = height(gap);
    edges_.push_back({place, jump * speeds[0]});
    partition_.scales.tail(count) += edges_.back().change.abs();
    partition_.errors.tail(count) += std::abs(height(gap / 2) - jump) * speeds[0].abs();
  }
}

MovingRule RayIntegrator::lit_rule(const Ray& ray) {
  const std::vector<Panel> parts = panels(ray);
  const Index parameters = ray.width.size() - 1;
  Index count = 0;
  for (const Panel& part : parts) count += part.degree / 2 + 1;
  MovingRule rule{Array(count), Array(count), Matrix(count, parameters), {}};
  count = 0;
  peak_indicator_ = 0;
  edges_.clear();
  dark_.clear();
  const bool plain_pixels = !ray.pixels.empty() && brightness_.uniform();
  for (const Panel& part : parts) {
    const Rule& unit = gauss_legendre(part.degree / 2 + 1);
    const double middle = (part.from + part.to) / 2, half = (part.to - part.from) / 2;
    const double pixel =
        ray.pixels.empty() ? 1
                           : ray.pixels[static_cast<size_t>(middle * static_cast<double>(ray.pixels.size()))];
    for (Index k = 0; k < unit.nodes.size(); ++k) {
      const auto [t, slope] = place_of(middle + half * unit.nodes[k]);
      const Jet value = plain_pixels ? ray.width : density(ray, t);
      const double weight = half * unit.weights[k] * slope;
      peak_indicator_ += weight * brightness_.peak_indicator();
      if (value[0] < 1e-250) {
        if ((value.abs() > 1e-100).any()) dark_.push_back({t, weight * pixel * value.tail(parameters)});
        continue;
      }
      rule.nodes[count] = t;
      rule.weights[count] = weight * pixel * value[0];
      rule.log_derivative.row(count++) = value.tail(parameters).transpose() / value[0];
    }
  }
  rule.nodes.conservativeResize(count);
  rule.weights.conservativeResize(count);
  rule.log_derivative.conservativeResize(count, parameters);
  rule.velocity.setZero(count, parameters);
  add_moving_edges(ray);
  return rule;
}

MovingRule RayIntegrator::with_impulses(MovingRule rule, bool with_dark) const {
  if (edges_.empty() && (dark_.empty() || !with_dark)) return rule;
  std::vector<Impulse> impulses = edges_;
  if (with_dark) impulses.insert(impulses.end(), dark_.begin(), dark_.end());
  const double faint = std::max(1e-40 * rule.weights.sum(), 1e-200);
  Index count = rule.nodes.size();
  rule.nodes.conservativeResize(count + std::ssize(impulses));
  rule.weights.conservativeResizeLike(Array::Constant(rule.nodes.size(), faint));
  rule.log_derivative.conservativeResize(rule.nodes.size(), Eigen::NoChange);
  rule.velocity.setZero(rule.nodes.size(), rule.log_derivative.cols());
  for (const Impulse& impulse : impulses) {
    rule.nodes[count] = impulse.place;
    rule.log_derivative.row(count++) = impulse.change.transpose() / faint;
  }
  return rule;
}

MovingRule RayIntegrator::fine_rule(const Ray& ray) { return with_impulses(lit_rule(ray), true); }

SourceQuadrature RayIntegrator::placed(const Ray& ray, const MovingRule& rule, double weight) {
  sums_.include(partition_, weight);
  moving_edges_ = moving_edges_ || !edges_.empty();
  changes_ += weight * partition_.scales.tail(changes_.size());
  for (const Impulse& impulse : dark_) dark_changes_ += weight * impulse.change.abs();
  const Jet span = ray.to - ray.from;
  const Array along = ray.from[0] + span[0] * rule.nodes;
  SourceQuadrature quadrature{
      ray.along_x * along, ray.height + ray.along_y * along, weight * rule.weights, 0, {}};
  for (Index mu = 0; mu < rule.log_derivative.cols(); ++mu) {
    const Array speed =
        ray.from[1 + mu] + span[1 + mu] * rule.nodes + span[0] * rule.velocity.col(mu).array();
    quadrature.derivatives.push_back({ray.along_x * speed, ray.along_y * speed, rule.log_derivative.col(mu)});
  }
  return quadrature;
}

// The Gauss rule turns an impulse into motions of its own nodes.
SourceQuadrature RayIntegrator::quadrature(const Ray& ray, double weight) {
  MovingRule rule = lit_rule(ray);
  const auto count = std::min<Index>(rule.nodes.size(), sampling_.degree(band(ray) / 2) / 2 + 1);
  if (count > 0) rule = compressed(with_impulses(std::move(rule), false), static_cast<int>(count));
  return placed(ray, rule, weight);
}

SourceQuadrature RayIntegrator::fine_quadrature(const Ray& ray, double weight) {
  const MovingRule rule = lit_rule(ray);
  return edges_.empty() ? placed(ray, rule, weight) : quadrature(ray, weight);
}

SourceQuadrature RayIntegrator::finish(const std::vector<SourceQuadrature>& rays) const {
  SourceQuadrature quadrature = joined(rays);
  if (!(quadrature.weight > 0).any()) fail_without_light();
  const Array dark_shares = dark_changes_ / (changes_ + 1e-300);
  if ((dark_shares > max_dark_share).any()) fail_light_in_the_dark();
  quadrature.error = relative_error(sums_) + dark_shares.sum();
  quadrature.moving_edges = moving_edges_;
  return quadrature;
}

}  // namespace subray
