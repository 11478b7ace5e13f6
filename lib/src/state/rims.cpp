#include "state/rims.hpp"

#include "base/numbers.hpp"
#include "scene/shapes/ring.hpp"

namespace subray {

Rims::Rims(const Source& source) {
  const double size = source.scaling.size, hole = source.shape.extent(source.point).hole,
               area = (1 - hole) * (1 + hole);
  radii = Eigen::Array2d(size, hole * size).head(hole > 0 ? 2 : 1);
  shares = Eigen::Array2d(1 / area, -square(hole) / area).head(radii.size());
}

bool Rims::bound(const Source& source) {
  const Traits traits = source.shape.traits();
  return traits.round && traits.outline;
}

double Rims::width(const Source& source) {
  return source.scaling.size * (1 - source.shape.extent(source.point).hole);
}

Eigen::Array2d Rims::sweeps(const Key* parameter) const {
  Eigen::Array2d swept = Eigen::Array2d::Zero();
  // From the area of the outer disk, so that a pinhole does not underflow.
  for (Index rim = 0; rim < count(); ++rim) {
    const double ratio = radii[rim] / radii[0];
    const double speed = is_shift(parameter)                   ? 1
                         : parameter == &size_key              ? ratio
                         : parameter == &inner_key && rim == 1 ? radii[0]
                                                               : 0;
    swept[rim] = (rim == 0 ? 2 : -2) * speed * ratio * shares[0] / radii[0];
  }
  return swept;
}

}  // namespace subray
