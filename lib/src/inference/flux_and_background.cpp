#include "inference/flux_and_background.hpp"

#include <fmt/format.h>

#include "base/words.hpp"

namespace subray {

bool names_level(std::string_view label) {
  return lower_case(label) == photons_key.name || lower_case(label) == background_key.name;
}

FluxAndBackground read_levels(const Setting& search) {
  FluxAndBackground levels;
  for (const Setting& member : search.members()) {
    if (!names_level(member.value().key)) continue;
    FluxAndBackground::Bounds& bounds =
        lower_case(member.value().key) == photons_key.name ? levels.photons : levels.background;
    if (bounds) member.refuse("is given twice");
    const std::vector<Setting> ends = member.items();
    if (ends.size() != 2) member.refuse("takes a lower and an upper bound, as in 0,1000");
    bounds = {ends[0].number(), ends[1].number()};
    if (bounds->first < 0 || bounds->second > 1e18)
      member.refuse("the bounds must be at least 0, and at most 1e18");
    if (!(bounds->first < bounds->second))
      member.refuse(
          fmt::format("the lower bound, {}, must be under the upper one, {}", bounds->first, bounds->second));
  }
  return levels;
}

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
  const Index all = values.size(), optical = all - levels_.count();
  Probabilities own = source_(values.head(optical));
  own.table.row(0) += stray_.per_photon.matrix().transpose();
  if (levels_.count() == 0) return own;
  Probabilities light(all, own.outcomes());
  light.table.topRows(1 + optical) = own.table.topRows(1 + optical);
  const auto add_background = [&] {
    light.table.row(0).array() += values[all - 1];
    light.table.row(all).setOnes();
    if (!multinomial_) return;
    const double total = light.table.row(0).sum();
    light.table.row(all) -= static_cast<double>(own.outcomes()) / total * light.table.row(0);
    light.table *= own.table.row(0).sum() / total;
  };
  if (levels_.background && !levels_.are_nuisances) add_background();
  if (levels_.photons) {
    const Matrix slopes = light.table.row(0) / photons_;
    light.table *= values[optical] / photons_;
    light.table.row(1 + optical) = slopes;
    light.table.row(0) += stray_.counts.matrix().transpose() / photons_;
  }
  if (levels_.background && levels_.are_nuisances) add_background();
  return light;
}

}  // namespace subray
