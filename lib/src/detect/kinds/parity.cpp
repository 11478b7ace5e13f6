// Two detectors, for the light that is even and odd under inversion through the axis (SLIVER: Nair and Tsang,
// Opt. Express 24, 3684, 2016). A mode of radial order p has the parity of p.
#include "detect/sorters/sorter.hpp"
#include "pupil/modes/noll.hpp"
#include "state/diagonal/outcome_sums.hpp"

namespace subray {
namespace {

// The factor of each cluster, with its emitters followed by their images through the axis. An even phase
// changes the light in neither parity, and is left out. Returns none if a list of all the modes is cheaper.
std::vector<StateFactor> mirrored_clusters(State& state) {
  const BasisDemand demand = state.basis_demand(BasisDemand::no_order);
  const BasisLayout about_axis =
      lay_out_basis(state.aperture, state.emitters(), state.basis_demand(BasisDemand::every_order));
  Emitters all = state.emitters();
  all.nodes.z.setZero();
  for (NodeDerivative& change : all.nodes.derivatives) change.vz.setZero();
  all.aberration = all.aberration.odd_part();
  all.is_aberrated = !all.aberration.is_flat();
  std::vector<StateFactor> factors;
  Plan plan;
  for (const Cluster& cluster : lay_out_basis(state.aperture, all, demand).clusters) {
    Emitters both = all.subset(cluster.emitters), images = both;
    images.nodes.turn(-1, 0);
    images.frequency *= -1;
    for (Screen& screen : images.screens) screen.invert();
    both.append(images);
    plan += factors.emplace_back(state.aperture, both, demand).plan();
  }
  if (map_pays(state.aperture, about_axis.families[0].order) &&
      StateFactor(state.aperture, state.emitters(), about_axis, 0).plan().operations() < plan.operations())
    factors.clear();
  return factors;
}

// For light that lies too far out for a list of all its modes. The even and odd parts of a field are half the
// sum and half the difference of it and its image through the axis.
Probabilities parity_from_images(const std::vector<StateFactor>& factors) {
  const Index parameters = factors[0].emitters().parameters();
  OutcomeSums sums(parameters, 3);
  for (const StateFactor& factor : factors) {
    const ModalField field = factor.all_amplitudes();
    const Index count = field.nodes / 2;
    for (const Index odd : {0, 1}) {
      ModalField half{count, ComplexMatrix(field.table.rows() / 2, field.table.cols())};
      for (Index part = 0; part <= parameters; ++part)
        half.part(part) =
            (field.part(part).topRows(count) + (odd == 1 ? -1.0 : 1.0) * field.part(part).bottomRows(count)) /
            2;
      sums.add_to_one(half, odd);
    }
    sums.add_dark_levels(Vector::Constant(3, factor.dark_level()));
  }
  return sums.finish();
}

// The same for light that has been propagated. Its amplitudes are as many for each parity as there are
// fields.
class ParityReadout final : public Readout {
 public:
  ParityReadout(const PupilPlane& plane, Index parameters) : plane_(plane), sums_(parameters, 3) {
    numbers = {-3};
    has_graded_outcomes = true;
    amplitude_count = 200;
    products_per_field = 400 * as_double(plane.size());
  }

  ComplexMatrix amplitudes(const PlaneFields& given) const override {
    PlaneFields fields = given;
    fields.widen(plane_);
    const Index count = fields.count(), nodes = plane_.first_extension;
    ComplexMatrix halves(count, 2 * count);
    for (const Index odd : {0, 1}) {
      ComplexMatrix triangle = ComplexMatrix::Zero(count, count);
      append_complex_rows_to_qr(triangle,
                                ((fields.values.leftCols(nodes) +
                                  (odd == 1 ? -1.0 : 1.0) * fields.values(Eigen::all, plane_.opposites)) *
                                 (plane_.weights.head(nodes).sqrt() / 2).matrix().asDiagonal())
                                    .adjoint());
      halves.middleCols(odd * count, count) = triangle.adjoint();
    }
    return halves;
  }

  void add(const DetectedField& light) override {
    const ModalField field = light.with_all_parts();
    const Index count = field.table.cols() / 2;
    for (const Index odd : {0, 1})
      sums_.add_to_one({field.nodes, field.table.middleCols(odd * count, count)}, odd);
    sums_.add_dark_levels(Eigen::Vector3d(light.dark_levels.head(count).sum(),
                                          light.dark_levels.tail(count).sum(), light.dark_levels.sum()));
  }

  Probabilities finish() { return sums_.finish(); }

 private:
  const PupilPlane& plane_;
  OutcomeSums sums_;
};

const DetectorDemand parity_demand{
    .kinds = {true, true, false}, .needs_all_light = true, .needs_opposites = true};

class ParitySorter final : public Sorter {
 public:
  explicit ParitySorter(const Settings& settings)
      : Sorter({SorterOutputs::named, {1, 2}, {"even", "odd"}, true}, settings) {}

  std::optional<ModeCoverage> zernike_coverage() const override { return ModeCoverage::with_remainder; }

  std::string conflict(const Observation& observation) const override {
    if (observation.thermal.sky > 0)
      return "parity cannot be combined with sky, since each detector would count infinitely many of its "
             "modes";
    if (observation.objective && observation.thermal.occupation > 0)
      return "parity cannot be combined with both immersion_index and occupation";
    return observation.aperture.symmetry().inversion
               ? ""
               : "parity needs a pupil with symmetry under inversion through the axis, which this telescope, "
                 "apertures, spiders or pupil image lacks";
  }

  std::string conflict_with_optics(const Observation& observation, bool /*is_smooth*/) const override {
    return observation.random.segment_piston > 0
               ? "parity cannot be combined with segment_piston; measure with a camera or a list of modes"
               : "";
  }

 private:
  PupilModes pupil_modes(const State& /*state*/) const override {
    throw std::logic_error("each of parity's detectors takes many modes");
  }

  ProjectedLight propagated(State& state) const override {
    if (const std::string rule = conflict(state); !rule.empty()) throw PointError(rule);
    const Propagation propagation(state, parity_demand);
    ParityReadout readout(propagation.train().plane(), std::ssize(state.source.parameters));
    propagation.send(readout);
    ProjectedLight found{readout.finish(), {}};
    found.light.count_error = propagation.train().count_error();
    return found;
  }

  Plan plan_signal(State& state) const override {
    if (is_propagated(state)) {
      const Propagation propagation(state, parity_demand);
      return propagation.plan(ParityReadout(propagation.train().plane(), 0),
                              {100 * table_rows(state.source)});
    }
    Plan plan = plan_zernike_coherence(state);
    // For one centred source without a phase, the list of all the modes is at hand.
    if (state.placement.centred() && state.source.shape.has_area(state.source.point) &&
        !state.source.shape.traits().scene && !state.has_wavefront_error())
      return plan;
    for (const StateFactor& factor : mirrored_clusters(state))
      plan += factor.plan() + Plan{.held = 4 * table_rows(state.source) *
                                           as_double(factor.emitters().size() * factor.layout().size())};
    return plan;
  }

  Matrix sorted_coherence(State& state, double light) const override {
    const Matrix modes = squared_zernike_coherence(state, light);
    Matrix halves = Matrix::Zero(modes.rows(), 2);
    for (Index j = 0; j < modes.rows(); ++j) halves(j, radial_order(j) % 2) = 1;
    return inner_product(halves, product(modes, halves));
  }

  Probabilities sorted(State& state) const override {
    if (const std::string rule = conflict(state); !rule.empty()) throw PointError(rule);
    const bool lists_all = lists_every_mode(state.modes(ModeCoverage::with_remainder));
    if (!lists_all) {
      if (const std::vector<StateFactor> factors = mirrored_clusters(state); !factors.empty())
        return parity_from_images(factors);
    }
    const Probabilities& all =
        state.modes(lists_all ? ModeCoverage::with_remainder : ModeCoverage::every_mode);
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
