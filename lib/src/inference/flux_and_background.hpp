// From the source's own light to the mean counts of an exposure. They are linear in the flux and the
// background, so those can be unknowns without any optics.
#pragma once

#include <optional>

#include "inference/count_model.hpp"

namespace subray {

// The bounds of those that are searched. Their values follow the problem's parameters, the photons first.
struct FluxAndBackground {
  using Bounds = std::optional<std::pair<double, double>>;
  Bounds photons = {}, background = {};
  // Then the counts are Poisson, and the searched photons scale the source's light alone. In a fit they scale
  // all that is given per source photon.
  bool are_nuisances = false;

  Index count() const { return (photons ? 1 : 0) + (background ? 1 : 0); }
  SearchBox appended_to(SearchBox box) const;
  bool keeps_total(const PhotonCounter& counter) const {
    return counter.counts_all_light() && !photons && !(are_nuisances && background);
  }
};

// Whether a label is photons or background.
bool names_level(std::string_view label);
// Their bounds among the members of `search`. Throws InputError.
FluxAndBackground read_levels(const Setting& search);

// The light in each outcome that is not the source's, apart from a searched background.
struct StrayLight {
  Array per_photon;
  Array counts;  // what searched photons do not scale
};

// The means over `photons`, a fixed number that only sets their scale. It refers to its arguments.
class FluxAndBackgroundModel final : public CountModel {
 public:
  // `multinomial`: the total is fixed, so a background only takes a share of it.
  FluxAndBackgroundModel(const CountModel& source, const FluxAndBackground& levels, const StrayLight& stray,
                         double photons, bool multinomial)
      : source_(source), levels_(levels), stray_(stray), photons_(photons), multinomial_(multinomial) {}

  Probabilities operator()(const Array& values) const override;

 private:
  const CountModel& source_;
  const FluxAndBackground& levels_;
  const StrayLight& stray_;
  double photons_;
  bool multinomial_;
};

}  // namespace subray
