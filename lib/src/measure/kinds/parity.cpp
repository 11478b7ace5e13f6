// Two detectors, for the light that is even and odd under inversion through the axis (SLIVER: Nair and Tsang,
// Opt. Express 24, 3684, 2016). A mode of radial order p has the parity of p.
#include "measure/sorter.hpp"
#include "optics/noll.hpp"

namespace subray {
namespace {

class ParitySorter final : public Sorter {
 public:
  explicit ParitySorter(const Settings& settings)
      : Sorter({SorterOutputs::named, {1, 2}, {"even", "odd"}, true}, settings) {}

  bool needs_zernike_modes() const override { return true; }

 private:
  Probabilities sorted(IncidentLight& incident) const override {
    const Probabilities& all = incident.modes();
    Probabilities halves(all.parameters, 3, all.has_dark());
    for (int order = 0; mode_count(order) <= all.outcomes(); ++order)
      all.add_outcomes(mode_count(order - 1), order + 1, &halves.table(0, order % 2));
    return halves;
  }
};

MeasurementPointer make_parity(MeasurementArgument argument, const Settings& settings) {
  if (argument) throw InputError("parity takes nothing after a colon");
  return std::make_shared<ParitySorter>(settings);
}

}  // namespace

MeasurementKind parity_measurement() { return {"parity", "parity", make_parity}; }

}  // namespace subray
