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

std::vector<Index> first_numbers(Index count) {
  std::vector<Index> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 1);
  return numbers;
}

// A faint mode's amplitude is what remains of a sum over all its orders, so the field needs them all.
SortedModes stored_modes(const State& state, const std::shared_ptr<const ModeProjection>& projection) {
  BasisDemand demand = state.basis_demand(radial_order(projection->coefficients.rows() - 1));
  demand.graded_order = std::max(demand.graded_order, demand.own_order);
  return {demand, [projection](const StateFactor&) { return projection; }};
}

// The modes of version 1 of the file are those of a round pupil, and serve behind any other round one.
class FixedSorter final : public Sorter {
 public:
  FixedSorter(FixedModes modes, const Settings& settings)
      : Sorter({SorterOutputs::mode_file, first_numbers(modes.coefficients.cols())}, settings),
        modes_(std::move(modes)) {}

  MeasurementTraits traits() const override {
    return {.fixed_coefficients = modes_.coefficients.size(), .outcomes = modes_.coefficients.cols() + 1};
  }

  std::string conflict(const Observation& observation) const override {
    if (observation.aperture.as_round() != nullptr && !(observation.source.point[psf_sigma_key] > 0))
      return "";
    return "this mode file was made for a round pupil, so it cannot be combined with telescope, apertures, "
           "spiders, pupil or psf_sigma; run subray modes with those keys";
  }

 private:
  SortedModes sorted_modes(const State& state) const override {
    const RoundPupil& pupil = state.round_pupil();
    if (modes_.pupil == pupil.shape()) return stored_modes(state, own_);
    // In another pupil, each mode is a sum over all the orders with light.
    return {state.basis_demand(BasisDemand::every_order), [this, &pupil](const StateFactor& factor) {
              return std::make_shared<const ModeProjection>(
                  ModeProjection{coefficients_under(modes_, pupil, factor.own_order())});
            }};
  }

  PupilModes pupil_modes(const State& state) const override {
    const auto sample = [this](const PupilPlane& plane) {
      const auto [real, imaginary] =
          modes_in_pupil(modes_.coefficients, RoundPupil(modes_.pupil), plane.u, plane.v);
      return std::vector<ModeBlock>{{0, {real.transpose() + Complex(0, 1) * imaginary.transpose()}}};
    };
    const bool is_own = modes_.pupil == state.round_pupil().shape();
    return {modes_.coefficients.cols(),
            {.modes = {radial_order(modes_.coefficients.rows() - 1), is_own ? 0 : 12 / modes_.pupil.waist},
             .kinds = {true, is_own, false},
             .has_orthogonal_modes = is_own,
             .radii = {modes_.pupil.obstruction, 1},
             .identity = identity()},
            sample,
            {identity()}};
  }

  FixedModes modes_;
  std::shared_ptr<const ModeProjection> own_ =
      std::make_shared<const ModeProjection>(ModeProjection{modes_.coefficients});
};

// Its modes are those of one pupil, so it serves only that one, with any phase.
class ComplexSorter final : public Sorter {
 public:
  ComplexSorter(StoredComplexModes modes, const Settings& settings)
      : Sorter({SorterOutputs::mode_file, first_numbers(modes.coefficients.cols())}, settings),
        projection_(std::make_shared<const ModeProjection>(
            ModeProjection{on_own_modes(std::move(modes.coefficients))})),
        signature_(std::move(modes.pupil_signature)),
        pupil_(std::move(modes.pupil)) {}

  MeasurementTraits traits() const override {
    return {.fixed_coefficients = 2 * projection_->coefficients.size(),
            .outcomes = projection_->coefficients.cols() + 1};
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

  SortedModes sorted_modes(const State& state) const override {
    if (const std::string rule = conflict(state); !rule.empty()) throw PointError(rule);
    return stored_modes(state, projection_);
  }

  PupilModes pupil_modes(const State& state) const override {
    if (const std::string rule = conflict(state); !rule.empty()) throw PointError(rule);
    return own_pupil_modes(state.aperture, projection_->coefficients.cols(), max_order(), identity(),
                           [this] { return projection_->coefficients; });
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
