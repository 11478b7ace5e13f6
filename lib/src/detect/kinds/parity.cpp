// Two detectors, for the light that is even and odd under inversion through the axis (SLIVER: Nair and Tsang,
// Opt. Express 24, 3684, 2016). A mode of radial order p has the parity of p.
#include "detect/sorters/sorter.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

class ParitySorter final : public Sorter {
 public:
  explicit ParitySorter(const Settings& settings)
      : Sorter({SorterOutputs::named, {1, 2}, {"even", "odd"}, true}, settings) {}

  bool needs_zernike_modes() const override { return true; }

  std::string conflict(const Observation& observation) const override {
    if (observation.thermal.sky > 0)
      return "parity cannot be combined with sky, since each detector would count infinitely many of its "
             "modes";
    return observation.aperture.symmetry().inversion
               ? ""
               : "parity needs a pupil with symmetry under inversion through the axis, which this telescope, "
                 "apertures, spiders or pupil image lacks";
  }

 private:
  std::shared_ptr<const ModeProjection> projection(const Observation& /*observation*/,
                                                   int /*max_order*/) const override {
    throw std::logic_error("each of parity's detectors takes many modes");
  }

  Matrix sorted_coherence(IncidentLight& incident, double light) const override {
    const Matrix modes = squared_zernike_coherence(incident, light);
    Matrix halves = Matrix::Zero(modes.rows(), 2);
    for (Index j = 0; j < modes.rows(); ++j) halves(j, radial_order(j) % 2) = 1;
    return inner_product(halves, product(modes, halves));
  }

  Probabilities sorted(IncidentLight& incident) const override {
    if (const std::string rule = conflict(incident); !rule.empty()) throw PointError(rule);
    const Probabilities& all = incident.modes();
    Probabilities halves = all.for_sums(3);
    for (int order = 0; mode_count(order) <= all.outcomes(); ++order)
      all.add_outcomes(mode_count(order - 1), order + 1, &halves.table(0, order % 2));
    return halves;
  }
};

MeasurementPointer make_parity(MeasurementArgument argument, const Settings& settings) {
  if (argument) throw InputError("parity takes nothing after a colon");
  if (settings.find(mixing_key) != nullptr)
    throw InputError(
        "parity cannot be combined with mixing, since each detector takes many modes; give crosstalk");
  return std::make_shared<ParitySorter>(settings);
}

}  // namespace

MeasurementKind parity_measurement() { return {"parity", "parity", make_parity}; }

}  // namespace subray
