#include "inference/flux_and_background.hpp"

namespace subray {

SearchBox FluxAndBackground::appended_to(SearchBox box) const {
  for (const Bounds& bounds : {photons, background}) {
    if (!bounds) continue;
    const Index last = box.low.size();
    box.low.conservativeResize(last + 1);
    box.high.conservativeResize(last + 1);
    box.low[last] = bounds->first;
    box.high[last] = bounds->second;
  }
  return box;
}

Probabilities FluxAndBackgroundModel::operator()(const Array& values) const {
  if (levels_.count() == 0) return optics_(values);
  const Index all = values.size(), optical = all - levels_.count();
  const Probabilities own = optics_(values.head(optical));
  Probabilities light(all, own.outcomes());
  light.table.topRows(1 + optical) = own.table.topRows(1 + optical);
  if (levels_.background) {
    light.table.row(0).array() += values[all - 1];
    light.table.row(all).setOnes();
    if (multinomial_) {
      const double total = light.table.row(0).sum();
      light.table.row(all) -= static_cast<double>(own.outcomes()) / total * light.table.row(0);
      light.table *= own.table.row(0).sum() / total;
    }
  }
  if (levels_.photons) {
    const Matrix slopes = light.table.row(0) / photons_;
    light.table *= values[optical] / photons_;
    light.table.row(1 + optical) = slopes;
  }
  return light;
}

}  // namespace subray
