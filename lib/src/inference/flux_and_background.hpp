// The flux and the background as unknowns. The counts are linear in both, so they need no optics.
#pragma once

#include <optional>

#include "inference/count_model.hpp"

namespace subray {

// The bounds of those that are searched. Their values follow the problem's parameters, the photons first.
struct FluxAndBackground {
  using Bounds = std::optional<std::pair<double, double>>;
  Bounds photons = {}, background = {};

  Index count() const { return (photons ? 1 : 0) + (background ? 1 : 0); }
  SearchBox appended_to(SearchBox box) const;
};

// The means over `photons`, a fixed number that only sets their scale.
class FluxAndBackgroundModel final : public CountModel {
 public:
  // `multinomial`: the total is fixed, so a background only takes a share of it.
  FluxAndBackgroundModel(const CountModel& optics, const FluxAndBackground& levels, double photons,
                         bool multinomial)
      : optics_(optics), levels_(levels), photons_(photons), multinomial_(multinomial) {}

  Probabilities operator()(const Array& values) const override;

 private:
  const CountModel& optics_;
  const FluxAndBackground& levels_;
  double photons_;
  bool multinomial_;
};

}  // namespace subray
