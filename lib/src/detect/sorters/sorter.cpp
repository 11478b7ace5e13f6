#include "detect/sorters/sorter.hpp"

#include <fmt/format.h>

namespace subray {
namespace {

// The others' light is summed from both ends: a total less one's own would lose the faint modes in the bright
// one.
void spread_evenly(MatrixSpan modes, double share) {
  const Index count = modes.cols();
  Matrix others = Matrix::Zero(modes.rows(), count);
  Vector after = Vector::Zero(modes.rows());
  for (Index k = 1; k < count; ++k) others.col(k) = others.col(k - 1) + modes.col(k - 1);
  for (Index k = count - 1; k >= 0; after += modes.col(k--)) others.col(k) += after;
  modes = (1 - share) * modes + share / static_cast<double>(count - 1) * others;
}

}  // namespace

SorterOutputs numbered_detectors(Index count) {
  SorterOutputs outputs{SorterOutputs::named, {}};
  for (Index number = 1; number <= count; ++number) {
    outputs.numbers.push_back(number);
    outputs.names.push_back(fmt::format("d{}", number));
  }
  return outputs;
}

bool wants_remainder(const Settings& settings) {
  const Thermal thermal = Thermal::of(settings.context().extreme);
  if (!thermal.any()) return settings.flag(remainder_key);
  if (settings.find(remainder_key) != nullptr && settings.flag(remainder_key))
    settings.find(remainder_key)
        ->refuse(fmt::format(
            "cannot be true with {}, since a remainder detector would count infinitely many thermal modes",
            thermal.sky > 0 ? "sky" : "occupation"));
  return false;
}

Sorter::Sorter(SorterOutputs outputs, const Settings& settings)
    : Detector(has_noisy_electronics(settings)),
      outputs_(std::move(outputs)),
      counts_all_(wants_remainder(settings)),
      remainder_(counts_all_ && !outputs_.complete),
      mixing_(read_mixing(settings, outputs_)) {
  if (mixes() && mixing_.rows() != mixing_.cols()) outputs_ = numbered_detectors(mixing_.rows());
  if (const Matrix measured = read_crosstalk(settings, outputs_); measured.size() > 0) {
    const Index modes = measured.cols();
    const Array lost = 1 - measured.colwise().sum().transpose().array();
    transfer_.setIdentity(modes + 1, modes + 1);
    transfer_.topLeftCorner(modes, modes) = measured;
    transfer_.row(modes).head(modes) = (lost > sum_slack).select(lost, 0).transpose();
    remainder_ = remainder_ || (counts_all_ && (lost > sum_slack).any());
  }
  background_ = read_background(settings, outputs_, remainder_);
  for (const Key* key : electronics_keys) {
    if (const Setting* image = settings.file(*key))
      image->refuse(
          "may be an image only for a camera; give a sorter one number, in an arm of its own if need be");
  }
}

// The pupil's own modes have the Zernike terms of wavefront_noise in State::modes.
bool Sorter::is_propagated(const State& state) const {
  return zernike_coverage() ? leaves_own_modes(state) : needs_propagation(state);
}

Vector Sorter::filtered_sky(State& state) const {
  const Array light = stacked(propagated_sky(state, pupil_modes(state), mixing_), Array::Zero(1));
  return with_crosstalk(light.transpose(), state.source.point).transpose();
}

ProjectedLight Sorter::projected(State& state) const {
  return is_propagated(state) ? propagated(state)
                              : projected_light(state, sorted_modes(state), mixing_, remainder_);
}

Matrix Sorter::with_crosstalk(Matrix table, const ParameterSet& point) const {
  const Index modes = table.cols() - 1;
  if (transfer_.size() > 0) table = outer_product(table, transfer_);
  if (point[crosstalk_key] > 0 && modes > 1) spread_evenly(table.leftCols(modes), point[crosstalk_key]);
  if (!remainder_) table.conservativeResize(Eigen::NoChange, modes);
  return table;
}

Probabilities Sorter::signal(State& state) const {
  Probabilities light = mixes() || is_propagated(state) ? projected(state).light : sorted(state);
  light.table = with_crosstalk(std::move(light.table), state.source.point);
  return light;
}

Plan Sorter::plan_signal(State& state) const {
  if (is_propagated(state))
    return plan_propagated_light(state, pupil_modes(state), remainder_) *
           (state.thermal.occupation > 0 ? 2 : 1);
  // A list of Zernike modes comes from State::modes, and needs a projection only for its coherence.
  const double times = (zernike_coverage() ? 0 : 1) + (state.thermal.occupation > 0 ? 1 : 0);
  return times > 0 ? plan_projection(state, sorted_modes(state),
                                     mixes() ? mixing_.cols() : std::ssize(outputs_.numbers)) *
                         times
                   : Plan();
}

Matrix Sorter::sorted_coherence(State& state, double light) const {
  const Index count = std::ssize(outputs_.numbers);
  const ComplexMatrix sky =
      mixes() ? complex_outer_product(mixing_, mixing_) : ComplexMatrix::Identity(count, count);
  const ComplexMatrix coherence = light * projected(state).coherence;
  Matrix squares = Matrix::Zero(count, count);
  for (Index row = 0; row < coherence.rows(); row += count) {
    for (Index column = 0; column < coherence.cols(); column += count)
      squares += (coherence.block(row, column, count, count) +
                  (row == column ? state.thermal_per_mode().sky : 0) * sky)
                     .cwiseAbs2();
  }
  return squares;
}

Matrix Sorter::squared_coherence(State& state, double light) const {
  Matrix table = sorted_coherence(state, light);
  table.conservativeResizeLike(Matrix::Zero(table.rows() + 1, table.cols() + 1));
  return with_crosstalk(with_crosstalk(table, state.source.point).transpose(), state.source.point);
}

void Sorter::add_noise(Probabilities& light, const Observation& observation, const Channel& channel) const {
  light.table.row(0).array() +=
      observation.source.point[background_key] + background_counts_per_photon(observation.source.point);
  if (background_.size() > 0)
    light.table.row(0) += background_.col(background_.cols() > 1 ? channel.number : 0).transpose();
  if (observation.thermal.sky == 0) return;
  Matrix modes = Matrix::Ones(1, std::ssize(outputs_.numbers) + 1);
  if (mixes()) modes.leftCols(mixing_.rows()) = mixing_.rowwise().squaredNorm().transpose();
  light.table.row(0) += channel.sky(observation) * with_crosstalk(modes, observation.source.point);
}

}  // namespace subray
