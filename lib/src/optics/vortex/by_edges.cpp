// Let the field be χ g₀, with χ the pupil's steps and g₀ smooth on the enclosing circle. On that circle,
// charge 2 takes the Zernike term (n, m) to (n, m + 2), which makes g₁ from g₀, and so on. By Green's
// theorem, the field behind charge 2N is then
//
//   χ(z) g_N(z) + Σ_k (i/2π) ∮ [χ] (-w/w̄)^k / w̄ · (g_j dζ + g_(j+1) dζ̄),    w = z - ζ,    j = N - 1 - k,
//
// for k from 0 to N - 1, where [χ] is the step across an edge. Gaps and vanes thus count exactly, however
// thin.
#include "linalg/single_precision.hpp"
#include "optics/vortex/edge_kernel.hpp"
#include "optics/vortex/vortex_methods.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike.hpp"
#include "pupil/modes/zernike_transform.hpp"

namespace subray {
namespace {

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
      : plane_(plane),
        steps_(charge / 2),
        radius_(aperture.enclosing_radius()),
        panels_(edge_panels(aperture, smoothness.band + std::max(2, smoothness.degree - 3) / radius_)),
        kernel_(steps_, panels_, plane),
        places_(panels_.back().first + panels_.back().count),
        slopes_(places_.size()) {
    for (const EdgePanel& panel : panels_) {
      const Array& places = gauss_legendre(static_cast<int>(panel.count)).nodes;
      for (Index k = 0; k < panel.count; ++k) {
        places_[panel.first + k] = panel.at(places[k]);
        slopes_[panel.first + k] = panel.slope(places[k]);
      }
    }
    const Index lit = plane.opening_ends.back();
    grey_ = plane.amplitude.head(lit) * std::sqrt(aperture.light()) /
            aperture.area().gaussian(plane.u.head(lit).square() + plane.v.head(lit).square());
    if (as_double(lit * mode_count(plane.extension_order)) > max_table_entries)
      throw PointError(
          "behind this pupil, a vortex whose light is all counted, or whose stop is the pupil itself, is "
          "past its limit of field size; use a smaller camera, or give the vortex a stop = { radius, "
          "obstruction }");
  }

  void apply(PlaneFields& fields, bool is_backward) const override {
    std::call_once(tables_made_, [&] { make_tables(); });
    ComplexMatrix terms = (*ZernikeTransform::of_order(plane_.extension_order))(
        fields.values.rightCols(plane_.size() - plane_.first_extension));
    if (!terms.allFinite())
      throw PointError("a mask beside this vortex must be finite on the whole circle around the pupil");
    ComplexMatrix densities(fields.count(), steps_ * places_.size()),
        along = single_precision_series(terms, on_edges_);
    for (Index k = steps_ - 1; k >= 0; --k) {
      terms = next_harmonics(terms, plane_.extension_order);
      const ComplexMatrix earlier = std::exchange(along, single_precision_series(terms, on_edges_));
      for (const EdgePanel& panel : panels_) {
        // A detector's mode is not a multiple of P, and steps only where the light ends.
        const double step = fields.opening >= 0 && fields.opening != panel.opening ? 0
                            : is_backward ? (panel.left > 0 ? 1 : 0) - (panel.right > 0 ? 1 : 0)
                                          : panel.left - panel.right;
        for (Index j = panel.first; j < panel.first + panel.count; ++j)
          densities.col((steps_ - 1) * panel.first + k * panel.count + j) =
              step * slopes_[j] * earlier.col(j) + step * std::conj(slopes_[j]) * along.col(j);
      }
    }
    fields.values = kernel_(densities);
    const Index first = fields.opening < 0 ? 0 : plane_.opening_start(fields.opening),
                count = (fields.opening < 0 ? grey_.size() : plane_.opening_ends[fields.opening]) - first;
    fields.values.middleCols(first, count) +=
        single_precision_series(terms, on_nodes_.middleRows(first, count)) *
        (is_backward ? plane_.open : grey_).segment(first, count).matrix().asDiagonal();
  }

  double bytes() const override {
    return (kernel_.is_kept() ? 8 * kernel_.entries() : 0) + 4 * table_entries();
  }
  Work work_per_field() const override {
    return {kernel_.is_kept() ? 0 : kernel_.entries(), 2 * kernel_.entries() + table_entries()};
  }

 private:
  // They take 160 MB.
  static constexpr double max_table_entries = 4e7;

  double table_entries() const {
    return as_double(mode_count(plane_.extension_order) * (places_.size() + grey_.size()));
  }

  Eigen::MatrixXf zernike_terms(const Array& u, const Array& v) const {
    constexpr Index batch = 256;
    Eigen::MatrixXf table(u.size(), mode_count(plane_.extension_order));
    for (Index first = 0; first < u.size(); first += batch) {
      const Index count = std::min(batch, u.size() - first);
      table.middleRows(first, count) =
          zernike_table(plane_.extension_order, u.segment(first, count) / radius_,
                        v.segment(first, count) / radius_)
              .cast<float>();
    }
    return table;
  }

  void make_tables() const {
    on_edges_ = zernike_terms(places_.real(), places_.imag());
    on_nodes_ = zernike_terms(plane_.u.head(grey_.size()), plane_.v.head(grey_.size()));
  }

  const PupilPlane& plane_;
  Index steps_;
  double radius_;
  std::vector<EdgePanel> panels_;
  EdgeKernel kernel_;
  ComplexArray places_, slopes_;  // of the panels' nodes
  Array grey_;                    // χ on the open area's nodes
  mutable std::once_flag tables_made_;
  mutable Eigen::MatrixXf on_edges_, on_nodes_;  // (node, Zernike term)
};

}  // namespace

std::unique_ptr<VortexMethod> vortex_by_edges(int charge, const Aperture& aperture, const PupilPlane& plane,
                                              Smoothness smoothness) {
  return std::make_unique<EdgeVortex>(charge, aperture, plane, smoothness);
}

}  // namespace subray
