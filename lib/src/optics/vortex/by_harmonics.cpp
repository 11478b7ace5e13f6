// Charge 2 takes the field f(r) exp(imφ) to h(r) exp(i(m + 2)φ), where for m ≥ -1
//
//   h(r) = f(r) - 2(m + 1) r^-(m+2) ∫₀ʳ f(s) s^(m+1) ds.
//
// The map from -(m + 2) to -m is the transpose of that, and higher charges repeat the step. The radial
// functions are polynomials on each ring, so a Zernike polynomial on the clear pupil is mapped exactly.
#include "base/cancel.hpp"
#include "math/bessel.hpp"
#include "math/gauss_rule.hpp"
#include "optics/vortex/vortex_methods.hpp"

namespace subray {
namespace {

// The operators then take 200 MB.
constexpr double max_radial_entries = 2.5e7;

// Polynomials on one ring that are orthonormal over r dr.
struct RadialPanel {
  Rule rule(double from, double to, Index nodes) const {
    const Rule& unit = gauss_legendre(static_cast<int>(nodes));
    return {from + (to - from) * (1 + unit.nodes) / 2, unit.weights * (to - from) / 2};
  }
  // (place, polynomial)
  Matrix at(const Array& radii) const {
    const Rule fine = rule(ring.inner, ring.outer, 2 * count + 8);
    return orthonormal_polynomials(fine.nodes, (fine.weights * fine.nodes).sqrt(), count, radii,
                                   Array::Ones(radii.size()));
  }

  Ring ring;
  Index first, count;
};

// (to, from): the step of charge 2 for each m from 0 to `highest`.
std::vector<Matrix> outward_steps(const std::vector<RadialPanel>& panels, Index size, int highest) {
  std::vector<Matrix> steps(highest + 1, Matrix::Identity(size, size));
  // For each m: ∫ b(s) (s/r)^(m+1) ds/r of the polynomials so far, at the inner edge r of the panel at hand.
  Matrix inside = Matrix::Zero(highest + 1, size);
  for (const RadialPanel& panel : panels) {
    stop_if_cancelled();
    const Rule outer = panel.rule(panel.ring.inner, panel.ring.outer, panel.count * 3 / 2 + 4);
    const Matrix tests = (outer.weights * outer.nodes).matrix().asDiagonal() * panel.at(outer.nodes);
    const Array radii = stacked(outer.nodes, Array::Constant(1, panel.ring.outer)),
                powers = Array::LinSpaced(highest + 1, 1, highest + 1);
    std::vector<Matrix> integrals;  // for each radius: (m, polynomial)
    for (const double radius : radii) {
      const Rule inner = panel.rule(panel.ring.inner, radius, (panel.count + highest) / 2 + 2);
      Matrix kernel(inner.nodes.size(), highest + 1);
      Array term = inner.weights / radius;
      for (int m = 0; m <= highest; ++m) kernel.col(m) = term *= inner.nodes / radius;
      integrals.push_back(inner_product(kernel, panel.at(inner.nodes)));
    }
    for (int m = 0; m <= highest; ++m) {
      Matrix values = Matrix::Zero(radii.size(), size);
      values.leftCols(panel.first) =
          (panel.ring.inner / radii).pow(m + 2).matrix() * inside.row(m).head(panel.first);
      for (Index i = 0; i < radii.size(); ++i)
        values.row(i).segment(panel.first, panel.count) = integrals[i].row(m);
      steps[m].middleRows(panel.first, panel.count) -=
          2 * powers[m] * inner_product(tests, values.topRows(tests.rows()));
      inside.row(m) = values.bottomRows(1);
    }
  }
  return steps;
}

// A plane's nodes as circles about the axis, which take a field to its series and back. A series has a column
// for each radial polynomial, and in that a row of the fields for each harmonic.
class PlaneCircles {
 public:
  PlaneCircles(const PupilPlane& plane, const std::vector<RadialPanel>& panels, int highest)
      : plane_(plane), highest_(highest) {
    constexpr size_t group_size = 128;
    std::vector<Nodes> circles;
    Index first = 0;
    for (const Index end : plane.line_ends) {
      for (const Index count = plane.is_polar ? end - first : 1; first < end; first += count)
        circles.push_back({first, count});
    }
    for (const RadialPanel& panel : panels) {
      const size_t start = groups_.size();
      for (const Nodes circle : circles) {
        if (radius_of(circle) < panel.ring.inner ||
            (radius_of(circle) >= panel.ring.outer && &panel != &panels.back()))
          continue;
        if (groups_.size() == start || groups_.back().circles.size() == group_size)
          groups_.push_back({&panel});
        groups_.back().circles.push_back(circle);
      }
    }
    for (CircleGroup& group : groups_) make_tables(group);
  }

  Index harmonics() const { return 2 * highest_ + 1; }

  void analyse(const ComplexMatrix& values, ComplexMatrix& series) const {
    const auto is_dark = [&](Nodes nodes) { return values.middleCols(nodes.first, nodes.count).isZero(0); };
    for (const CircleGroup& group : groups_) {
      if (std::ranges::all_of(group.circles, is_dark)) continue;
      ComplexMatrix around(series.rows(), std::ssize(group.circles));
      for (Index i = 0; i < around.cols(); ++i) {
        const auto [first, count] = group.circles[i];
        const ComplexMatrix weighted =
            values.middleCols(first, count) * plane_.weights.segment(first, count).matrix().asDiagonal();
        Eigen::Map<ComplexMatrix> own(&around(0, i), values.rows(), harmonics());
        if (count == 1) {
          own.noalias() = weighted.col(0) * waves_on({first, 1}).col(0).adjoint();
        } else {
          own = group.waves.size() > 0 ? complex_outer_product(weighted, group.waves)
                                       : complex_outer_product(weighted, waves_on({first, count}));
        }
      }
      series.middleCols(group.panel->first, group.panel->count) += times_real(around, group.polynomials);
    }
  }

  ComplexMatrix synthesised(const ComplexMatrix& series) const {
    ComplexMatrix values = ComplexMatrix::Zero(series.rows() / harmonics(), plane_.size());
    for (const CircleGroup& group : groups_) {
      const ComplexMatrix around = times_real(series.middleCols(group.panel->first, group.panel->count),
                                              group.polynomials, Side::transposed);
      for (Index i = 0; i < around.cols(); ++i) {
        const Nodes nodes = group.circles[i];
        const Eigen::Map<const ComplexMatrix> own(&around(0, i), values.rows(), harmonics());
        if (nodes.count == 1) {
          values.col(nodes.first).noalias() = own * waves_on(nodes).col(0);
        } else {
          values.middleCols(nodes.first, nodes.count) = group.waves.size() > 0
                                                            ? complex_product(own, group.waves)
                                                            : complex_product(own, waves_on(nodes));
        }
      }
    }
    return values;
  }

  double bytes() const {
    double sum = 0;
    for (const CircleGroup& group : groups_)
      sum += bytes_of(group.polynomials) + bytes_of(group.circles) + bytes_of(group.waves);
    return sum;
  }

  Work work_per_field() const {
    double radial = 0;
    for (const CircleGroup& group : groups_) radial += as_double(group.polynomials.size());
    return Work{as_double(plane_.size()) / 16, 4 * as_double(plane_.size()) + 2 * radial} *
           as_double(harmonics());
  }

 private:
  struct Nodes {
    Index first, count;
  };
  // Some circles within one panel, each with its nodes.
  struct CircleGroup {
    const RadialPanel* panel;
    std::vector<Nodes> circles = {};
    Matrix polynomials = {};   // (circle, polynomial)
    ComplexMatrix waves = {};  // those of `waves_on`, if all the circles have the same angles
  };

  double radius_of(Nodes nodes) const { return std::hypot(plane_.u[nodes.first], plane_.v[nodes.first]); }

  // (harmonic, node): exp(imφ).
  ComplexMatrix waves_on(Nodes nodes) const {
    ComplexMatrix waves(harmonics(), nodes.count);
    const double radius = std::max(radius_of(nodes), 1e-150);
    for (Index k = 0; k < nodes.count; ++k) {
      const double cosine = plane_.u[nodes.first + k] / radius, sine = plane_.v[nodes.first + k] / radius;
      Complex wave = 1;
      for (int m = 0; m <= highest_; ++m) {
        waves(highest_ + m, k) = wave;
        waves(highest_ - m, k) = std::conj(wave);
        wave = {wave.real() * cosine - wave.imag() * sine, wave.real() * sine + wave.imag() * cosine};
      }
    }
    return waves;
  }

  void make_tables(CircleGroup& group) const {
    const Nodes one = group.circles[0];
    Array radii(std::ssize(group.circles));
    bool same_angles = one.count > 1;
    for (Index i = 0; i < radii.size(); ++i) {
      const Nodes own = group.circles[i];
      radii[i] = radius_of(own);
      for (const Array* along : {&plane_.u, &plane_.v})
        same_angles = same_angles && own.count == one.count &&
                      (along->segment(own.first, own.count) / radii[i] -
                       along->segment(one.first, one.count) / radii[0])
                              .abs()
                              .maxCoeff() < 4 * epsilon;
    }
    group.polynomials = group.panel->at(radii);
    if (same_angles) group.waves = waves_on(one);
  }

  const PupilPlane& plane_;
  int highest_;
  std::vector<CircleGroup> groups_;
};

std::vector<RadialPanel> radial_panels(std::vector<double> radii, double radius, Smoothness smoothness,
                                       double accuracy) {
  radii.insert(radii.end(), {0, radius});
  std::ranges::sort(radii);
  std::vector<RadialPanel> panels;
  Index size = 0;
  for (size_t i = 1; i < radii.size(); ++i) {
    if (radii[i] - radii[i - 1] < 1e-12 || radii[i] > radius) continue;
    const Index count =
        smoothness.degree + bessel_order(smoothness.band * (radii[i] - radii[i - 1]) / 2, accuracy) + 1;
    panels.push_back({{radii[i - 1], radii[i]}, std::exchange(size, size + count), count});
  }
  return panels;
}

class HarmonicVortex final : public VortexMethod {
 public:
  HarmonicVortex(int charge, const PupilPlane& before, const PupilPlane& behind, std::vector<double> radii,
                 Smoothness smoothness, double accuracy)
      : charge_(charge),
        highest_(smoothness.degree +
                 bessel_order(smoothness.band * std::max(before.radius, behind.radius), accuracy)),
        panels_(
            radial_panels(std::move(radii), std::max(before.radius, behind.radius), smoothness, accuracy)),
        size_(panels_.back().first + panels_.back().count),
        before_(before, panels_, highest_),
        behind_(behind, panels_, highest_) {
    if (highest_ * square(as_double(size_)) > max_radial_entries)
      throw PointError(
          "the field behind this vortex is past the limit of about 50 lambda/R in radius, or has too many "
          "steps");
    steps_ = outward_steps(panels_, size_, highest_);
  }

  void apply(PlaneFields& fields, bool is_backward) const override {
    const Index count = fields.count();
    ComplexMatrix series = ComplexMatrix::Zero(count * before_.harmonics(), size_), shifted = series;
    (is_backward ? behind_ : before_).analyse(fields.values, series);
    for (int m = -highest_; m + charge_ <= highest_; ++m) {
      ComplexMatrix radial = series.middleRows((m + highest_) * count, count);
      for (int from = m; from < m + charge_; from += 2) {
        if (from != -1)
          radial = times_real(radial, steps_[from >= 0 ? from : -from - 2],
                              from >= 0 ? Side::transposed : Side::plain);
      }
      shifted.middleRows((m + charge_ + highest_) * count, count) = radial / two_pi;
    }
    fields.values = (is_backward ? before_ : behind_).synthesised(shifted);
  }

  double bytes() const override {
    return 8 * as_double(steps_.size()) * square(as_double(size_)) + before_.bytes() + behind_.bytes();
  }
  Work work_per_field() const override {
    return before_.work_per_field() + behind_.work_per_field() +
           Work{.products = 2 * charge_ * highest_ * square(as_double(size_))};
  }

 private:
  int charge_, highest_;
  std::vector<RadialPanel> panels_;
  Index size_;
  PlaneCircles before_, behind_;
  std::vector<Matrix> steps_;
};

}  // namespace

std::unique_ptr<VortexMethod> vortex_by_harmonics(int charge, const PupilPlane& before,
                                                  const PupilPlane& behind, std::vector<double> radii,
                                                  Smoothness smoothness, double accuracy) {
  return std::make_unique<HarmonicVortex>(charge, before, behind, std::move(radii), smoothness, accuracy);
}

}  // namespace subray
