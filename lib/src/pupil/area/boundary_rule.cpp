#include "pupil/area/boundary_rule.hpp"

#include "base/cancel.hpp"
#include "base/simd.hpp"
#include "math/bessel.hpp"
#include "math/quadrature.hpp"

namespace subray {
namespace {

constexpr double edge_accuracy = 1e-16;

// Nodes along the boundary, on the scale of the unit disk. Each has the wave's weight times the outward
// normal, in real and imaginary parts.
class BoundaryNodes {
 public:
  BoundaryNodes(Vertex wave, int degree) : wave_(wave), degree_(degree) {}

  void add_edge(Vertex from, Vertex to, double jump) {
    const Vertex middle = between(from, to, 0.5), half{(to.x - from.x) / 2, (to.y - from.y) / 2};
    const double phase = wave_.x * half.x + wave_.y * half.y;
    const int own_degree = local_degree(degree_, std::hypot(half.x, half.y), edge_accuracy);
    const bool by_filon = std::abs(phase) > own_degree + 1;
    const Rule& rule = gauss_legendre(
        by_filon ? own_degree + 1 : (own_degree + bessel_order(std::abs(phase), edge_accuracy)) / 2 + 1);
    if (by_filon) expand_wave(phase, own_degree);
    const Complex at_middle = jump * std::polar(1.0, -wave_.x * middle.x - wave_.y * middle.y);
    for (Index j = 0; j < rule.nodes.size(); ++j) {
      const double t = rule.nodes[j];
      add({middle.x + t * half.x, middle.y + t * half.y}, half,
          at_middle * rule.weights[j] * (by_filon ? expanded_wave(t) : std::polar(1.0, -phase * t)));
    }
  }

  // In panels, across half of which the wave and the polynomial together run through at most 24 radians.
  void add_arc(Circle circle, double from, double to) {
    const double rate =
        (std::hypot(wave_.x, wave_.y) * circle.radius + degree_ + 2) * std::abs(to - from) / 2;
    const int panels = 1 + static_cast<int>(std::max(rate / 24, 2 * std::abs(to - from)));
    const Rule& rule = gauss_legendre(bessel_order(rate / panels, edge_accuracy) / 2 + 4);
    const double half = (to - from) / 2 / panels;
    for (int panel = 0; panel < panels; ++panel) {
      for (Index j = 0; j < rule.nodes.size(); ++j) {
        const double angle = from + half * (2 * panel + 1 + rule.nodes[j]),
                     dx = circle.radius * std::cos(angle), dy = circle.radius * std::sin(angle);
        const Vertex place{circle.x + dx, circle.y + dy};
        add(place, {-half * dy, half * dx},
            rule.weights[j] * std::polar(1.0, -wave_.x * place.x - wave_.y * place.y));
      }
    }
  }

  // (node, number): u, v, and then the weight times the line element's parts along u and v.
  Matrix table() const {
    return Eigen::Map<const Matrix>(values_.data(), 6, std::ssize(values_) / 6).transpose();
  }

 private:
  void add(Vertex place, Vertex tangent, Complex weight) {
    values_.insert(values_.end(), {place.x, place.y, weight.real() * tangent.x, weight.imag() * tangent.x,
                                   weight.real() * tangent.y, weight.imag() * tangent.y});
  }

  // exp(-i phase t) = Σ (2l + 1) (-i)^l j_l(phase) P_l(t). The upward recurrence of j_l is stable for l <
  // |phase|.
  void expand_wave(double phase, int degree) {
    terms_.clear();
    double below = std::cos(phase) / phase, own = std::sin(phase) / phase;
    for (int l = 0; l <= degree; ++l) {
      terms_.push_back((2 * l + 1) * own * quarter_turns(l));
      below = std::exchange(own, (2 * l + 1) / phase * own - below);
    }
  }

  Complex expanded_wave(double t) const {
    Complex sum = 0;
    double below = 0, own = 1;
    for (int l = 0; l < std::ssize(terms_); ++l) {
      sum += own * terms_[l];
      below = std::exchange(own, ((2 * l + 1) * t * own - l * below) / (l + 1));
    }
    return sum;
  }

  Vertex wave_;
  int degree_;
  std::vector<Complex> terms_;
  std::vector<double> values_;
};

constexpr Index ridge_run = 256;

// Adds Σ U_n(u·θ) · weight · (the line element along θ) over some rows of BoundaryNodes::table, for each n.
SUBRAY_VECTORISED void add_ridge_moments(const Matrix& nodes, Index first, double cosine, double sine,
                                         int degree, Complex* moments) {
  alignas(64) std::array<double, ridge_run> twice, real, imaginary, own, below;
  const Index count = std::min(ridge_run, nodes.rows() - first), step = nodes.rows();
  const double* at = &nodes(first, 0);
  for (Index k = 0; k < count; ++k) {
    twice[k] = 2 * (cosine * at[k] + sine * at[step + k]);
    real[k] = cosine * at[2 * step + k] + sine * at[4 * step + k];
    imaginary[k] = cosine * at[3 * step + k] + sine * at[5 * step + k];
    own[k] = 1;
    below[k] = 0;
  }
  for (int n = 0; n <= degree; ++n) {
    moments[n] += Complex(dot(own.data(), real.data(), count), dot(own.data(), imaginary.data(), count));
    for (Index k = 0; k < count; ++k) below[k] = std::exchange(own[k], twice[k] * own[k] - below[k]);
  }
}

// Adds Σ terms_n U_n(u·θ) at some nodes of the rule to their weights.
SUBRAY_VECTORISED void add_ridge_series(const Complex* terms, int degree, double cosine, double sine,
                                        Index first, DiskRule& rule) {
  alignas(64) std::array<double, ridge_run> twice, real, imaginary, own, below;
  const Index count = std::min(ridge_run, rule.u.size() - first);
  for (Index k = 0; k < count; ++k) {
    twice[k] = 2 * (cosine * rule.u.data()[first + k] + sine * rule.v.data()[first + k]);
    own[k] = 1;
    real[k] = imaginary[k] = below[k] = 0;
  }
  for (int n = 0; n <= degree; ++n) {
    add_scaled(real.data(), terms[n].real(), own.data(), count);
    add_scaled(imaginary.data(), terms[n].imag(), own.data(), count);
    for (Index k = 0; k < count; ++k) below[k] = std::exchange(own[k], twice[k] * own[k] - below[k]);
  }
  for (Index k = 0; k < count; ++k) rule.weights.data()[first + k] += Complex(real[k], imaginary[k]);
}

// Gauss's rule on the unit disk for twice this degree, by chords. Returns the weights.
Array fill_chords(DiskRule& rule, int degree) {
  const Index count = degree + 1;
  const Rule& along = gauss_legendre(degree + 1);
  rule = {Array(count * count), Array(count * count), Eigen::ArrayXcd::Zero(count * count)};
  Array weights(count * count);
  const double step = pi / (degree + 2);
  for (Index j = 0; j < count; ++j) {
    const double angle = step * static_cast<double>(j + 1), chord = std::sin(angle);
    rule.u.segment(j * count, count) = chord * along.nodes;
    rule.v.segment(j * count, count) = std::cos(angle);
    weights.segment(j * count, count) = step * square(chord) * along.weights;
  }
  return weights;
}

}  // namespace

DiskRule boundary_rule(const PupilBoundary& boundary, int power, Vertex wave, double radius, int degree) {
  const auto scaled = [radius](Vertex place) { return Vertex{place.x / radius, place.y / radius}; };
  const Vertex unit_wave{radius * wave.x, radius * wave.y};
  BoundaryNodes nodes(unit_wave, degree);
  for (const StraightEdge& edge : boundary.edges)
    nodes.add_edge(scaled(edge.from), scaled(edge.to),
                   power == 1 ? edge.left - edge.right : square(edge.left) - square(edge.right));
  for (const auto& [circle, from, to] : boundary.arcs)
    nodes.add_arc({circle.x / radius, circle.y / radius, circle.radius / radius}, from, to);
  const Matrix table = nodes.table();

  DiskRule rule;
  const Array areas = fill_chords(rule, degree);
  // The directions lie half a step from k, since the antiderivative across each divides by k's part across
  // it.
  const int directions = degree + 1;
  for (int l = 0; l < directions; ++l) {
    stop_if_cancelled();
    const double turn = pi * (l + 0.5) / directions, angle = std::atan2(wave.y, wave.x) + turn,
                 cosine = std::cos(angle), sine = std::sin(angle);
    std::vector<Complex> moments(degree + 1);
    for (Index first = 0; first < table.rows(); first += ridge_run)
      add_ridge_moments(table, first, cosine, sine, degree, moments.data());
    const Complex factor(
        0, square(radius) / (std::hypot(unit_wave.x, unit_wave.y) * std::sin(turn) * pi * directions));
    for (int n = 0; n <= degree; ++n) moments[n] *= (n + 1.0) * factor;
    for (Index first = 0; first < rule.u.size(); first += ridge_run)
      add_ridge_series(moments.data(), degree, cosine, sine, first, rule);
  }
  rule.u *= radius;
  rule.v *= radius;
  rule.weights *= areas;
  return rule;
}

}  // namespace subray
