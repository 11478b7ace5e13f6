// Mode probabilities of a uniform source from its edge: P = Σ W t Y² with the closed-form radial integrals t,
// and ∂P = Σ push f² Y²/Area - P ∂Area/Area. Both are products of a table by p with a table by m.
#include "math/simd.hpp"
#include "optics/basis.hpp"
#include "optics/mode_light.hpp"
#include "optics/noll.hpp"

namespace subray {
namespace {

// `half_turn`: the source and all its derivatives look the same, or opposite, when turned by π, as Y² does.
void unfold(Outline& outline, bool half_turn) {
  for (const Mirrors mirror : {mirror_x, mirror_y}) {
    if ((outline.mirrors & mirror) == 0 || (half_turn && mirror == mirror_y)) continue;
    const double along_x = mirror_sign(mirror_x, mirror), along_y = mirror_sign(mirror_y, mirror);
    outline.x = stacked(outline.x, along_x * outline.x);
    outline.y = stacked(outline.y, along_y * outline.y);
    outline.dx = stacked(outline.dx, -along_x * outline.dx) / 2;
    outline.dy = stacked(outline.dy, -along_y * outline.dy) / 2;
    for (Outline::Push& push : outline.pushes)
      push.outward = stacked(push.outward, mirror_sign(push.parity, mirror) * push.outward) / 2;
  }
  outline.mirrors = 0;
}

SUBRAY_VECTORISED void fill_row(Light& light, Index row, const Matrix& radial, const Matrix& angular,
                                int top) {
  for (int p = 0; p <= top; ++p) {
    for (int m = p % 2; m <= p; m += 2) {
      for (int sine = 0; sine <= std::min(m, 1); ++sine) {
        light.table(row, noll_index(p, m, sine == 1)) =
            dot(&radial(0, p), &angular(0, 2 * m + sine), radial.rows());
      }
    }
  }
}

}  // namespace

std::optional<Outline> placed_outline(const Source& source, const Placement& placement, double accuracy) {
  // In a thinner source the terms of ∂P cancel to too few digits.
  const double least_thickness = std::clamp(4e-15 / accuracy, 0.03, 0.3);
  if (source.reach() < least_thickness) return std::nullopt;
  std::optional<Outline> outline = source.outline(std::min(accuracy, 1e-15));
  if (!outline || outline->thickness() < least_thickness + std::hypot(placement.x0, placement.y0) / 60)
    return std::nullopt;
  const bool half_turn = outline->mirrors == both_mirrors && placement.centred();
  unfold(*outline, half_turn);
  const double cosine = std::cos(placement.angle), sine = std::sin(placement.angle);
  rotate(outline->x, outline->y, cosine, sine);
  rotate(outline->dx, outline->dy, cosine, sine);
  outline->x += placement.x0;
  outline->y += placement.y0;
  for (size_t mu = 0; mu < source.parameters.size(); ++mu) {
    const Parameter& parameter = source.parameters[mu];
    if (parameter.shifts())
      outline->pushes[mu].outward =
          (half_turn ? 0 : 1) * (parameter.kind == Parameter::x0 ? outline->dy : Array(-outline->dx));
  }
  return outline;
}

Light outline_mode_light(const Outline& outline, int top) {
  const Polar points(outline.x, outline.y);
  const Array swept = outline.swept();
  const double area = swept.sum() / 2;
  const Matrix bessel = bessel_for_tails(points.radius, top);
  Matrix angular = 2 * harmonics(points, top).cwiseAbs2(), radial = radial_integrals(bessel, top);
  angular.col(0).setOnes();

  Light light(std::ssize(outline.pushes), mode_count(top));
  Matrix weighted;
  for (Index row = 0; row <= light.parameters; ++row) {
    if (row == 1)
      radial = bessel.leftCols(top + 1).cwiseAbs2() * Vector::LinSpaced(top + 1, 4, 4 * top + 4).asDiagonal();
    const Vector weight = (row == 0 ? swept : outline.pushes[row - 1].outward) / area;
    weighted = weight.asDiagonal() * radial;
    fill_row(light, row, weighted, angular, top);
    if (row > 0) light.table.row(row) -= weight.sum() * light.table.row(0);
  }
  return light;
}

}  // namespace subray
