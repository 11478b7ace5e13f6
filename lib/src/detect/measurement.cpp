#include "detect/measurement.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "state/error_budget.hpp"

namespace subray {

Vector error_scale(const Matrix& cfi, const Matrix& qfi) {
  return (qfi.diagonal().array() > 0)
      .select(cfi.diagonal().head(qfi.rows()) + qfi_share_of_scale * qfi.diagonal(), 0);
}

Vector whole_error_scale(const Matrix& cfi, const Matrix& qfi) {
  return stacked(error_scale(cfi, qfi), cfi.diagonal().tail(cfi.rows() - qfi.rows()));
}

double measurement_accuracy(double tolerance, double weakest_share) {
  return ErrorBudget(tolerance).allowance(ErrorBudget::truncation) * qfi_share_of_scale * weakest_share;
}

// Ten times that accuracy allows for the quadrature and for amplitudes that enter to first order.
// docs/mathematics.md, "Accuracy", gives the calibration.
double truncation_error(const State& state, const Matrix& cfi) {
  double share = 1;  // of H in the scale of F
  for (Index mu = 0; mu < state.qfi->rows(); ++mu) {
    if ((*state.qfi)(mu, mu) > 0)
      share = std::min(share, qfi_share_of_scale + cfi(mu, mu) / (*state.qfi)(mu, mu));
  }
  return ErrorBudget(state.tolerance).allowance(ErrorBudget::truncation) *
         std::min(1.0, 10 * qfi_share_of_scale / share);
}

void warn_of_background_in_counts(const Settings& settings, double largest) {
  if (largest < 1) return;
  settings.warn(
      *settings.find(background_key),
      fmt::format("{:g} is per source photon, so one detector gets at least as much background as the "
                  "whole source gives; if it is in counts, divide it by the source's photons",
                  largest));
}

std::string Measurement::conflict_with_optics(const Observation& /*observation*/, bool /*is_smooth*/) const {
  return fmt::format(
      "{} cannot be combined with optics, a complex pupil or segment_piston; measure with a camera or a list "
      "of modes",
      traits().direct ? "direct" : "achromatic");
}

const MeasurementKind& find_measurement_kind(std::string_view label, std::vector<std::string> instruments) {
  const std::string name = lower_case(trim(label.substr(0, label.find(':'))));
  std::vector<std::string> names = std::move(instruments);
  for (const MeasurementKind& kind : measurement_kinds()) {
    if (kind.name == name) return kind;
    names.emplace_back(kind.name);
  }
  throw InputError(unknown_word("measurement", name, names));
}

MeasurementPointer make_measurement(std::string_view label, const Settings& settings) {
  const size_t colon = label.find(':');
  return find_measurement_kind(label).make(
      colon == label.npos ? std::nullopt : std::optional(trim(label.substr(colon + 1))), settings);
}

}  // namespace subray
