// Let the field be χ g₀, with χ the pupil's steps and g₀ smooth on the enclosing circle. On that circle,
// charge 2 takes the Zernike term (n, m) to (n, m + 2), which makes g₁ from g₀, and so on. By Green's
// theorem, the field behind charge 2N is then
//
//   χ(z) g_N(z) + Σ_k (i/2π) ∮ [χ] (-w/w̄)^k / w̄ · (g_j dζ + g_(j+1) dζ̄),    w = z - ζ,    j = N - 1 - k,
//
// for k from 0 to N - 1, where [χ] is the step across an edge. Gaps and vanes thus count exactly, however
// thin.
#include <mutex>

#include "base/cancel.hpp"
#include "linalg/single_precision.hpp"
#include "math/bessel.hpp"
#include "optics/vortex/vortex_methods.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike.hpp"
#include "pupil/modes/zernike_transform.hpp"

namespace subray {
namespace {

// A kernel of up to 240 MB is kept. A larger one is made again for each set of fields, which takes seconds.
constexpr double max_kept_entries = 3e7, max_kernel_entries = 3e8;
// A field's error along an edge swings, so it leaves far less than this in any integral.
constexpr double density_accuracy = 2e-3;
constexpr Index target_batch = 256;

// A part of an edge, with places from -1 to 1 along it.
struct EdgePanel {
  Complex at(double place) const {
    return start + (turn == 0 ? step * place : step * std::polar(1.0, turn * place));
  }
  Complex slope(double place) const {
    return turn == 0 ? step : Complex(0, turn) * step * std::polar(1.0, turn * place);
  }
  double half_length() const { return std::abs(slope(0)); }

  Complex start, step;  // a line's middle and half, or a circle's centre and the way to the arc's middle
  double turn;          // half the angle of an arc, or 0
  double left, right;   // the amplitudes on its two sides
  Index opening = 0, first = 0, count = 0;
};

std::vector<EdgePanel> edge_panels(const Aperture& aperture, double band) {
  constexpr double max_half_phase = 6, max_half_turn = 0.3;
  const std::shared_ptr<const PupilBoundary> boundary = aperture.boundary();
  std::vector<EdgePanel> panels;
  if (!boundary->is_complete) return panels;
  for (const StraightEdge& edge : boundary->edges) {
    const Complex from(edge.from.x, edge.from.y), way = Complex(edge.to.x, edge.to.y) - from;
    const double parts = std::ceil(band * std::abs(way) / 2 / max_half_phase);
    for (int i = 0; i < parts; ++i)
      panels.push_back({from + way * (i + 0.5) / parts, way / (2 * parts), 0, edge.left, edge.right});
  }
  for (const auto& [circle, from, to] : boundary->arcs) {
    const double parts = std::ceil(std::abs(to - from) / 2 *
                                   std::max(band * circle.radius / max_half_phase, 1 / max_half_turn));
    for (int i = 0; i < parts; ++i)
      panels.push_back({{circle.x, circle.y},
                        std::polar(circle.radius, std::lerp(from, to, (i + 0.5) / parts)),
                        (to - from) / (2 * parts),
                        1,
                        0});
  }
  const std::vector<Region>& openings = aperture.area().openings;
  Index first = 0;
  for (EdgePanel& panel : panels) {
    panel.first = first;
    first += panel.count =
        std::max(4, bessel_order(band * panel.half_length() + std::abs(panel.turn), density_accuracy));
    const Complex inside = panel.at(0) + Complex(0, 1e-8) * panel.slope(0) / panel.half_length();
    panel.opening =
        std::ranges::find_if(openings,
                             [&](const Region& opening) {
                               return std::ranges::any_of(opening.cut(inside.imag()), [&](Span span) {
                                 return span.from < inside.real() && inside.real() < span.to;
                               });
                             }) -
        openings.begin();
  }
  return panels;
}

// From the coefficients of g_j to those of g_(j+1). Zernike's real terms are cosines and sines.
ComplexMatrix next_harmonics(const ComplexMatrix& terms, int max_order) {
  const Complex i(0, 1);
  constexpr double root_half = 1 / std::numbers::sqrt2;
  ComplexMatrix next = ComplexMatrix::Zero(terms.rows(), terms.cols());
  for (int n = 0; n <= max_order; ++n) {
    for (int m = -n; m + 2 <= n; m += 2) {
      const auto term = [n](int harmonic, bool sine) { return noll_index(n, std::abs(harmonic), sine); };
      Eigen::VectorXcd wave = terms.col(term(m, false));
      if (m != 0) wave = root_half * (wave + (m > 0 ? -i : i) * terms.col(term(m, true)));
      next.col(term(m + 2, false)) += (m + 2 == 0 ? 1 : root_half) * wave;
      if (m + 2 != 0) next.col(term(m + 2, true)) += (m + 2 > 0 ? i : -i) * root_half * wave;
    }
  }
  return next;
}

class EdgeVortex final : public VortexMethod {
 public:
  EdgeVortex(int charge, const Aperture& aperture, const PupilPlane& plane, Smoothness smoothness)
      : steps_(charge / 2),
        panels_(edge_panels(
            aperture, smoothness.band + std::max(2, smoothness.degree - 3) / aperture.enclosing_radius())),
        nodes_(panels_.empty() ? 0 : panels_.back().first + panels_.back().count),
        radius_(aperture.enclosing_radius()),
        entries_(as_double(steps_ * nodes_) * as_double(plane.first_extension)),
        places_(nodes_),
        slopes_(nodes_) {
    if (panels_.empty() || entries_ > max_kernel_entries)
      throw PointError(
          "this pupil has too many edges for a vortex whose light is all counted, or whose stop is the pupil "
          "itself; give the vortex a stop = { radius, obstruction }, and measure with a camera");
    for (const EdgePanel& panel : panels_) {
      for (Index k = 0; k < panel.count; ++k) {
        const double place = gauss_legendre(static_cast<int>(panel.count)).nodes[k];
        places_[panel.first + k] = panel.at(place);
        slopes_[panel.first + k] = panel.slope(place);
      }
    }
    const Index lit = plane.opening_ends.back();
    const Array gaussian = aperture.area().gaussian(plane.u.head(lit).square() + plane.v.head(lit).square());
    grey_ = plane.amplitude.head(lit) * std::sqrt(aperture.light()) / gaussian;
    table_bytes_ = 8 * as_double(mode_count(plane.extension_order) * (nodes_ + lit));
  }

  void apply(const PupilPlane& plane, PlaneFields& fields, const Use& use) const override {
    std::call_once(tables_made_, [&] { make_tables(plane); });
    ComplexMatrix terms = continuation(plane, fields);
    ComplexMatrix densities(fields.count(), steps_ * nodes_),
        along = times_real(terms, on_edges_, Side::transposed);
    ComplexArray weights(nodes_);
    for (const EdgePanel& panel : panels_) {
      const double step =
          use.as_modes ? (panel.left > 0 ? 1 : 0) - (panel.right > 0 ? 1 : 0) : panel.left - panel.right;
      weights.segment(panel.first, panel.count) =
          (fields.opening < 0 || fields.opening == panel.opening ? step : 0) *
          slopes_.segment(panel.first, panel.count);
    }
    for (Index k = steps_ - 1; k >= 0; --k) {
      auto density = densities.middleCols(k * nodes_, nodes_);
      density = along * weights.matrix().asDiagonal();
      terms = next_harmonics(terms, plane.extension_order);
      along = times_real(terms, on_edges_, Side::transposed);
      density += along * weights.conjugate().matrix().asDiagonal();
    }
    fields.values.setZero();
    for (Index first = 0; first < plane.first_extension; first += target_batch) {
      const Index count = std::min(target_batch, plane.first_extension - first);
      fields.values.middleCols(first, count) =
          kernels_.empty() ? single_precision_product(densities, kernel(plane, first, count))
                           : single_precision_product(densities, kernels_[first / target_batch]);
    }
    const Index first = fields.opening < 0 ? 0 : plane.opening_start(fields.opening),
                count = (fields.opening < 0 ? grey_.size() : plane.opening_ends[fields.opening]) - first;
    fields.values.middleCols(first, count) +=
        times_real(terms, on_nodes_.middleRows(first, count), Side::transposed) *
        (use.as_modes ? plane.open : grey_).segment(first, count).matrix().asDiagonal();
  }

  double bytes() const override { return 8 * (entries_ <= max_kept_entries ? entries_ : 0) + table_bytes_; }
  Work work_per_field(const PupilPlane& /*plane*/) const override {
    return {entries_ <= max_kept_entries ? 0 : entries_ / 4, 2 * entries_ + table_bytes_ / 2};
  }

 private:
  // A plan needs only their sizes.
  void make_tables(const PupilPlane& plane) const {
    on_edges_ = zernike_table(plane.extension_order, places_.real() / radius_, places_.imag() / radius_);
    on_nodes_ = zernike_table(plane.extension_order, plane.u.head(grey_.size()) / radius_,
                              plane.v.head(grey_.size()) / radius_);
    kernels_.clear();
    for (Index first = 0; entries_ <= max_kept_entries && first < plane.first_extension;
         first += target_batch)
      kernels_.push_back(kernel(plane, first, std::min(target_batch, plane.first_extension - first)));
  }

  // The Zernike coefficients of g₀.
  static ComplexMatrix continuation(const PupilPlane& plane, const PlaneFields& fields) {
    const ComplexMatrix terms = (*ZernikeTransform::of_order(plane.extension_order))(
        fields.values.rightCols(plane.size() - plane.first_extension));
    if (!terms.allFinite())
      throw PointError("a mask before this vortex must be finite on the whole circle around the pupil");
    return terms;
  }

  // (k and node, target), for these of the plane's nodes.
  Eigen::MatrixXcf kernel(const PupilPlane& plane, Index first, Index count) const {
    stop_if_cancelled();
    Eigen::MatrixXcf table(steps_ * nodes_, count);
    ComplexMatrix column(nodes_, steps_);
    for (Index t = 0; t < count; ++t) {
      const Complex target(plane.u[first + t], plane.v[first + t]);
      for (const EdgePanel& panel : panels_) {
        if (std::norm(target - panel.at(0)) < square(near_lengths) * std::norm(panel.slope(0))) {
          column.middleRows(panel.first, panel.count).setZero();
          add_near(panel, target, {-1, 0}, column);
          add_near(panel, target, {0, 1}, column);
          continue;
        }
        const Rule& rule = gauss_legendre(static_cast<int>(panel.count));
        for (Index j = 0; j < panel.count; ++j)
          for_each_kernel(target - places_[panel.first + j], rule.weights[j],
                          [&](Index k, Complex value) { column(panel.first + j, k) = value; });
      }
      table.col(t) = column.reshaped().cast<std::complex<float>>();
    }
    return table;
  }

  template <class Visit>
  void for_each_kernel(Complex way, double weight, const Visit& visit) const {
    const double x = way.real(), y = way.imag(), inverse = 1 / (x * x + y * y),
                 cosine = (y * y - x * x) * inverse, sine = -2 * x * y * inverse;
    double real = -y * inverse * weight / two_pi, imaginary = x * inverse * weight / two_pi;
    for (Index k = 0; k < steps_; ++k) {
      visit(k, Complex(real, imaginary));
      imaginary = std::exchange(real, real * cosine - imaginary * sine) * sine + imaginary * cosine;
    }
  }

  // Halves the span until the kernel is smooth on it, and interpolates the density there.
  void add_near(const EdgePanel& panel, Complex target, Span span, ComplexMatrix& column) const {
    const double middle = (span.from + span.to) / 2, half = (span.to - span.from) / 2;
    if (half > 1e-13 && std::abs(target - panel.at(middle)) < near_lengths * half * panel.half_length()) {
      add_near(panel, target, {span.from, middle}, column);
      add_near(panel, target, {middle, span.to}, column);
      return;
    }
    const Rule &own = gauss_legendre(static_cast<int>(panel.count)),
               &leaf = gauss_legendre(static_cast<int>(std::max<Index>(5 + steps_ / 2, panel.count / 2 + 2)));
    Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, 32, 1> lagrange(panel.count);
    for (Index i = 0; i < leaf.nodes.size(); ++i) {
      const double place = middle + half * leaf.nodes[i];
      // The barycentric weights of Gauss's nodes.
      lagrange = ((1 - own.nodes.square()) * own.weights).sqrt() / (place - own.nodes + 1e-200);
      for (Index j = 1; j < panel.count; j += 2) lagrange[j] *= -1;
      lagrange /= lagrange.sum();
      for_each_kernel(target - panel.at(place), half * leaf.weights[i], [&](Index k, Complex value) {
        column.col(k).segment(panel.first, panel.count) += value * lagrange.matrix();
      });
    }
  }

  // In half-lengths of a panel. Beyond it, the panel's own nodes integrate the kernel.
  static constexpr double near_lengths = 2.5;

  Index steps_;
  std::vector<EdgePanel> panels_;
  Index nodes_;
  double radius_, entries_, table_bytes_ = 0;
  ComplexArray places_, slopes_;
  Array grey_;  // χ on the open area's nodes
  mutable std::once_flag tables_made_;
  mutable Matrix on_edges_, on_nodes_;
  mutable std::vector<Eigen::MatrixXcf> kernels_;
};

}  // namespace

std::unique_ptr<VortexMethod> vortex_by_edges(int charge, const Aperture& aperture, const PupilPlane& plane,
                                              Smoothness smoothness) {
  return std::make_unique<EdgeVortex>(charge, aperture, plane, smoothness);
}

}  // namespace subray
