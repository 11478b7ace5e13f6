#include "optics/mode_light.hpp"

#include <algorithm>

#include "math/bessel.hpp"
#include "math/numbers.hpp"
#include "optics/noll.hpp"

namespace subray {

bool stays_round(const Source& source) {
  return source.round() && std::ranges::none_of(source.parameters, &Parameter::is_axis_length);
}

Cloud placed_cloud(const Source& source, const Placement& placement, double accuracy, int extra_degree) {
  Cloud cloud = source.cloud(accuracy, extra_degree);
  if (placement.centred() && std::ranges::none_of(source.parameters, &Parameter::shifts)) return cloud;
  cloud.unfold(both_mirrors);
  const double cosine = std::cos(placement.angle), sine = std::sin(placement.angle);
  cloud.x += cosine * placement.x0 + sine * placement.y0;
  cloud.y += cosine * placement.y0 - sine * placement.x0;
  for (size_t mu = 0; mu < source.parameters.size(); ++mu) {
    if (!source.parameters[mu].shifts()) continue;
    const bool along_x = source.parameters[mu].kind == Parameter::x0;
    cloud.flows[mu].vx.setConstant(along_x ? cosine : sine);
    cloud.flows[mu].vy.setConstant(along_x ? -sine : cosine);
  }
  return cloud;
}

// With j_ν = J_ν(c)/c and the tail t = Σ_{ν>p+1} j_ν²: P = 4 j_{p+1}² + 8t and a ∂P = 8p j_{p+1}² - 16t.
Light disk_mode_light(double radius, const Parameters& parameters, int top) {
  const int last = std::max(top + 6, bessel_order(two_pi * radius, 1e-12));
  const Matrix bessel = bessel_over_x(Array::Constant(1, two_pi * radius), last);
  Light light(std::ssize(parameters), mode_count(top));
  double tail = 0;
  for (int p = last; p >= 0; --p) {
    const double own = square(bessel(0, p));
    if (p <= top) {
      auto columns = light.table.middleCols(mode_count(p - 1), p + 1);
      columns.row(0).setConstant(4 * own + 8 * tail);
      for (Index mu = 0; mu < light.parameters; ++mu) {
        if (parameters[mu].kind == Parameter::size)
          columns.row(1 + mu).setConstant((8 * p * own - 16 * tail) / radius);
      }
    }
    tail += own;
  }
  return light;
}

Light ring_mode_light(const Cloud& rings, const Parameters& parameters, const Pupil& pupil, int top) {
  Light light(std::ssize(parameters), mode_count(top));
  const RadialTable radial = pupil.radial(rings.x, top);
  Array weighted(rings.size());

  for (int m = 0; m <= top; radial.forget(m++)) {
    for (int p = m; p <= top; p += 2) {
      if (m < 2 || !pupil.clear()) {
        const Eigen::Map<const Array> value(radial.column(RadialTable::value, p, m), rings.size());
        const Eigen::Map<const Array> slope(radial.column(RadialTable::slope, p, m), rings.size());
        weighted = rings.weight * value;
        auto column = light.table.col(noll_index(p, m, false));
        column[0] = (weighted * value).sum();
        for (Index mu = 0; mu < light.parameters; ++mu) {
          const Flow& flow = rings.flows[mu];
          if (flow.parity == 0)
            column[1 + mu] = (weighted * (value * flow.growth + 2 * slope * flow.vx)).sum();
        }
      }
      const Index known = noll_index(p, pupil.clear() ? p % 2 : m, false);
      for (const bool sine : {false, true}) light.table.col(noll_index(p, m, sine)) = light.table.col(known);
    }
  }
  return light;
}

Light mode_light(const Source& source, const Placement& placement, const Pupil& pupil, double accuracy,
                 int wanted_order) {
  // Two orders past a wanted one, so that the remaining light is right to its own size too.
  const auto top_for = [&](double reach) {
    const int lit = top_order(reach, accuracy);
    return std::pair(std::max(lit, std::min(wanted_order + 2, lit + 24)), lit);
  };
  const auto [top, lit] = top_for(source.reach() + std::hypot(placement.x0, placement.y0));
  if (placement.centred() && stays_round(source)) {
    if (source.shape.traits().uniform_disk && pupil.clear())
      return disk_mode_light(source.form.size, source.parameters, top);
    const Cloud rings = source.rings(accuracy, 2 * (top - lit));
    return ring_mode_light(rings, source.parameters, pupil, top_for(rings.reach()).first);
  }
  if (const auto outline =
          pupil.clear() && top == lit ? placed_outline(source, placement, accuracy) : std::nullopt) {
    return outline_mode_light(
        *outline, top_for(std::sqrt((outline->x.square() + outline->y.square()).maxCoeff())).first);
  }
  const Cloud cloud = placed_cloud(source, placement, accuracy, 2 * (top - lit));
  return cloud_mode_light(cloud, placement.angle, pupil, top_for(cloud.reach()).first);
}

}  // namespace subray
