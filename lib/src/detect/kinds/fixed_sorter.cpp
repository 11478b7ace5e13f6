// Photon counting in the modes of a file that `subray modes` wrote: modes:FILE.h5, or modes:FILE.h5:K for the
// first K.
#include <fmt/format.h>

#include <numeric>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "detect/sorters/fixed_modes.hpp"
#include "detect/sorters/sorter.hpp"
#include "formats/mode_file.hpp"
#include "pupil/kinds/gaussian_pupil.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

constexpr Rate fixed_modes{"fixed_modes", 1.2e-10};

std::vector<Index> first_numbers(Index count) {
  std::vector<Index> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 1);
  return numbers;
}

class FixedSorter final : public Sorter {
 public:
  FixedSorter(FixedModes modes, const Settings& settings)
      : Sorter({SorterOutputs::mode_file, first_numbers(modes.coefficients.cols())}, settings),
        modes_(std::move(modes)) {}

  Footprint footprint() const override {
    return {.fixed_coefficients = modes_.coefficients.size(), .outcomes = modes_.coefficients.cols() + 1};
  }

  bool needs_zernike_modes() const override { return true; }

  void add_cost(const Observation& observation, Cost& cost) const override {
    const MatrixSizes sizes(observation, cost.formula_mirrors);
    const double nodes = sizes.nodes * sizes.blocks, count = static_cast<double>(modes_.coefficients.cols());
    const double radius = sizes.radius + observation.placement.offset();
    const bool own_pupil = observation.has_round_pupil() && modes_.pupil == observation.round_pupil().shape();
    const double orders = own_pupil ? radial_order(modes_.coefficients.rows() - 1) + 1
                                    : rough_order(radius, square(observation.tolerance) * 1e-5) + 1;
    const double modes = square(orders) / 2, batch = std::min<double>(nodes, batch_length);
    add_sampling_cost(sizes, false, cost);
    add_pupil_cost(observation, {radius, orders, nodes, batch}, false, cost);
    cost.add(fixed_modes, sizes.rows * nodes * modes * (count + 30));
    cost.hold(batch * (modes + count) * (4 + sizes.rows) + 2 * modes * count + 9 * sizes.rows * nodes);
  }

  std::string conflict(const Observation& observation) const override {
    if (observation.aperture.as_round() != nullptr && !(observation.source.point[psf_sigma_key] > 0))
      return "";
    return "this mode file was made for a round pupil, so it cannot be combined with telescope, apertures, "
           "spiders, pupil or psf_sigma; run subray modes with those keys";
  }

 private:
  std::shared_ptr<const ModeProjection> projection(const Observation& observation,
                                                   int max_order) const override {
    const RoundPupil& pupil = observation.round_pupil();
    const bool own_pupil = modes_.pupil == pupil.shape();
    ComplexMatrix coefficients =
        own_pupil ? modes_.coefficients : coefficients_under(modes_, pupil, max_order);
    for (Index j = 0; j < (own_pupil ? coefficients.rows() : mode_count(max_order)); ++j)
      coefficients.row(j) *= quarter_turns(radial_order(j));
    return std::make_shared<const ModeProjection>(ModeProjection{std::move(coefficients)});
  }

  Probabilities sorted(IncidentLight& incident) const override {
    if (incident.phased()) return Sorter::sorted(incident);
    if (modes_.pupil != incident.round_pupil().shape()) {
      // An amplitude is now a sum over all orders with light, so leaving one out is an error of first order.
      const int max_order = max_order_for(incident.quadrature().max_radius(), square(incident.accuracy));
      return fixed_mode_probabilities(incident.quadrature(),
                                      coefficients_under(modes_, incident.round_pupil(), max_order),
                                      incident.round_pupil(), max_order);
    }
    const Index covered = modes_.coefficients.rows();
    Probabilities light = fixed_mode_probabilities(incident.quadrature(), modes_.coefficients,
                                                   incident.round_pupil(), radial_order(covered - 1));
    const Probabilities& all = incident.modes();
    if (all.outcomes() > covered)
      all.add_outcomes(covered, all.outcomes() - covered, &light.table(0, light.outcomes() - 1));
    return light;
  }

  FixedModes modes_;
};

// Its modes are those of one pupil, so it serves only that one, with any phase.
class ComplexSorter final : public Sorter {
 public:
  ComplexSorter(StoredComplexModes modes, const Settings& settings)
      : Sorter({SorterOutputs::mode_file, first_numbers(modes.coefficients.cols())}, settings),
        projection_(std::make_shared<const ModeProjection>(ModeProjection{std::move(modes.coefficients)})),
        signature_(std::move(modes.pupil_signature)),
        pupil_(std::move(modes.pupil)) {}

  Footprint footprint() const override {
    return {.fixed_coefficients = projection_->size(), .outcomes = projection_->coefficients.cols() + 1};
  }

  void add_cost(const Observation& observation, Cost& cost) const override {
    const MatrixSizes sizes(observation);
    const double order = std::max<double>(
        max_order(), rough_field_order(observation, sizes.radius + observation.placement.offset()));
    add_sampling_cost(sizes, false, cost);
    add_field_cost(observation, order, sizes.nodes * sizes.blocks, false, cost);
    cost.add(fixed_modes,
             2 * sizes.rows * sizes.nodes * sizes.blocks * static_cast<double>(projection_->size()));
    cost.hold(2 * static_cast<double>(projection_->size()));
  }

  std::string conflict(const Observation& observation) const override {
    if (same_signature(signature_, pupil_signature(observation.aperture, observation.source.point)))
      return "";
    return fmt::format(
        "this mode file serves only the pupil that it was made for ({}); give the same telescope, apertures, "
        "spiders, pupil, obstruction, waist and psf_sigma, or run subray modes for this pupil",
        pupil_);
  }

 private:
  int max_order() const { return radial_order(projection_->coefficients.rows() - 1); }

  std::shared_ptr<const ModeProjection> projection(const Observation& observation,
                                                   int /*max_order*/) const override {
    if (const std::string rule = conflict(observation); !rule.empty()) throw PointError(rule);
    return projection_;
  }

  // A faint mode's amplitude is what remains of a sum over all its orders, so the field needs them all.
  Probabilities sorted(IncidentLight& incident) const override {
    IncidentLight finer = incident.copy_for(incident.source, incident.placement);
    finer.known_quadrature = incident.quadrature();
    finer.graded_order = std::max(finer.graded_order, max_order());
    return Sorter::sorted(finer);
  }

  std::shared_ptr<const ModeProjection> projection_;
  std::vector<double> signature_;
  std::string pupil_;
};

MeasurementPointer make_fixed_sorter(MeasurementArgument argument, const Settings& settings) {
  std::string_view file = argument.value_or("");
  std::optional<double> best;
  if (const size_t colon = file.rfind(':');
      colon != file.npos && (best = parse_number(file.substr(colon + 1))))
    file = trim(file.substr(0, colon));
  if (file.empty()) throw InputError("modes needs a file that subray modes wrote, as in modes:FILE.h5");
  if (best && !(*best >= 1 && *best == std::floor(*best)))
    throw InputError("the K of modes:FILE.h5:K must be a whole number from 1");
  const std::string name(file);
  StoredModes stored = read_mode_file(settings.context().inputs, name);
  std::visit(
      [&](auto& modes) {
        if (best && *best < static_cast<double>(modes.coefficients.cols()))
          modes.coefficients.conservativeResize(Eigen::NoChange, static_cast<Index>(*best));
      },
      stored);
  if (auto* real = std::get_if<StoredRealModes>(&stored))
    return std::make_shared<FixedSorter>(
        FixedModes{std::move(real->coefficients), {real->obstruction, real->waist}}, settings);
  return std::make_shared<ComplexSorter>(std::get<StoredComplexModes>(std::move(stored)), settings);
}

}  // namespace

MeasurementKind mode_file_measurement() { return {"modes", "modes:FILE.h5[:K]", make_fixed_sorter}; }

}  // namespace subray
