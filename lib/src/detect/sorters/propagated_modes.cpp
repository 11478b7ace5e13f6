// With the modes D and the amplitudes a = Dᴴf, the remaining light is |f - Da|² + aᴴ(1 - DᴴD)a. Both terms
// are small where 1 - |a|² would be rounding, and the sum holds for any modes, on any part of the plane.
#include "detect/sorters/propagated_modes.hpp"

#include <fmt/format.h>

#include "detect/sorters/fixed_modes.hpp"
#include "pupil/modes/basis.hpp"

namespace subray {
namespace {

// They take 240 MB.
constexpr double max_mode_samples = 1.5e7;

ComplexMatrix mode_overlaps(const PupilPlane& plane, const PlaneFields& modes, Index first, Index count) {
  const auto part = modes.values.middleCols(first - modes.first, count);
  return complex_outer_product(part * plane.weights.segment(first, count).matrix().asDiagonal(), part);
}

struct SampledModes {
  SampledModes(const PupilPlane& plane, const PupilModes& modes) : blocks(modes.sample(plane)) {
    for (ModeBlock& block : blocks) {
      PlaneFields& own = block.modes;
      if (modes.demand.has_orthogonal_modes) {
        losses.emplace_back();
        error = std::max(error, make_orthonormal(plane, own));
      } else {
        losses.push_back(loss_factor(mode_overlaps(plane, own, own.first, own.size())));
      }
    }
  }

  // Modes that are orthonormal on the nodes themselves leave exactly no remainder of their own light. Of very
  // many, which hold all the light anyway, only the highest are checked. Returns the error that they had.
  static double make_orthonormal(const PupilPlane& plane, PlaneFields& modes) {
    const Index checked = modes.count() > 150 ? 16 : modes.count();
    auto highest = modes.values.bottomRows(checked);
    ComplexMatrix errors =
        complex_outer_product(highest * modes.of(plane.weights).matrix().asDiagonal(), modes.values);
    errors.rightCols(checked).diagonal().array() -= 1;
    if (checked == modes.count()) highest -= complex_product(errors / 2, modes.values);
    return 2 * errors.cwiseAbs().maxCoeff();
  }

  // The amplitudes, as a row, times this have the squared norm aᴴ(1 - DᴴD)a.
  static ComplexMatrix loss_factor(const ComplexMatrix& overlaps) {
    return complement_of_overlaps(overlaps).adjoint();
  }

  double bytes() const {
    double sum = 0;
    for (const ModeBlock& block : blocks)
      sum += bytes_of(block.modes.values) + 16 * square(as_double(block.modes.count()));
    return sum;
  }

  std::vector<ModeBlock> blocks;
  std::vector<ComplexMatrix> losses;  // for each block; empty if it loses nothing
  double error = 0;
};

std::shared_ptr<const SampledModes> sampled_modes(const OpticalTrain& train, const PupilModes& modes) {
  std::vector<double> numbers = train.numbers(0);
  numbers.insert(numbers.end(), modes.numbers.begin(), modes.numbers.end());
  return cached<SampledModes>({"sampled modes", std::move(numbers)},
                              [&] { return SampledModes(train.plane(), modes); });
}

void check_sample_count(const OpticalTrain& train, const PupilModes& modes) {
  if (modes.demand.kinds.on_one_opening || as_double(modes.count * train.plane().size()) <= max_mode_samples)
    return;
  throw PointError(
      fmt::format("the sorter's {} modes need more than the limit of {:g} samples in all; use fewer modes, "
                  "or fields of fewer pixels",
                  modes.count, max_mode_samples));
}

// Its amplitudes are those of the modes, and then as many for the remaining light as there are fields.
class ModeReadout : public Readout {
 public:
  ModeReadout(const OpticalTrain& train, const PupilModes& modes, bool with_rest)
      : train_(train), modes_(modes), with_rest_(with_rest) {
    check_sample_count(train, modes);
    numbers = modes.numbers;
    has_graded_outcomes = true;
    amplitude_count = as_double(modes.count) + 100;
    products_per_field = as_double(train.plane().size()) *
                         (8 * as_double(modes.demand.kinds.on_one_opening ? 1 : modes.count) + 200);
  }

  ComplexMatrix amplitudes(const PlaneFields& fields) const final {
    const PupilPlane& plane = train_.plane();
    const std::shared_ptr<const SampledModes> sampled = sampled_modes(train_, modes_);
    const Index count = fields.count();
    ComplexMatrix all = ComplexMatrix::Zero(count, modes_.count + (with_rest_ ? count : 0)), residual,
                  lost = ComplexMatrix::Zero(count, modes_.count);
    if (with_rest_) residual = fields.values;
    for (size_t i = 0; i < sampled->blocks.size(); ++i) {
      const auto& [first_mode, modes] = sampled->blocks[i];
      const Index first = std::max(fields.first, modes.first),
                  shared = std::min(fields.first + fields.size(), modes.first + modes.size()) - first;
      if (shared <= 0) continue;
      const auto part = modes.values.middleCols(first - modes.first, shared);
      auto own = all.middleCols(first_mode, modes.count());
      own = complex_outer_product(fields.values.middleCols(first - fields.first, shared) *
                                      plane.weights.segment(first, shared).matrix().asDiagonal(),
                                  part);
      if (!with_rest_) continue;
      residual.middleCols(first - fields.first, shared) -= complex_product(own, part);
      const ComplexMatrix loss = shared < modes.size()
                                     ? SampledModes::loss_factor(mode_overlaps(plane, modes, first, shared))
                                     : sampled->losses[i];
      if (loss.size() > 0) lost.middleCols(first_mode, modes.count()) = complex_product(own, loss);
    }
    if (!with_rest_) return all;
    ComplexMatrix triangle = ComplexMatrix::Zero(count, count);
    append_complex_rows_to_qr(triangle,
                              (residual * fields.of(plane.weights).sqrt().matrix().asDiagonal()).adjoint());
    if (!lost.isZero(0)) append_complex_rows_to_qr(triangle, lost.adjoint());
    all.rightCols(count) = triangle.adjoint();
    return all;
  }

  // The error that the modes' own errors leave in the information.
  double mode_error() const { return sampled_modes(train_, modes_)->error; }

 private:
  const OpticalTrain& train_;
  const PupilModes& modes_;
  bool with_rest_;
};

class SorterReadout final : public ModeReadout {
 public:
  SorterReadout(const OpticalTrain& train, const PupilModes& modes, const State& state,
                const ComplexMatrix& mixing, bool with_rest)
      : ModeReadout(train, modes, with_rest),
        modes_(modes.count),
        sums_(std::ssize(state.source.parameters), modes.count, mixing, with_rest,
              state.thermal.occupation > 0 ? state.polarisations() : 0) {}

  void add(const DetectedField& light) override {
    const ModalField field = light.with_all_parts();
    const Index rest = field.table.cols() - modes_;
    sums_.add_parts({field.nodes, field.table.leftCols(modes_)}, {field.nodes, field.table.rightCols(rest)},
                    light.dark_levels.head(modes_), light.dark_levels.tail(rest).sum());
    if (visit) visit({field.nodes, field.table.leftCols(modes_)});
  }

  ProjectedLight finish() {
    ProjectedLight found = sums_.finish();
    found.light.mode_error = mode_error();
    return found;
  }

  std::function<void(const ModalField&)> visit = {};

 private:
  Index modes_;
  ProjectionSums sums_;
};

}  // namespace

PupilModes own_pupil_modes(const Aperture& aperture, Index count, int max_order, double identity,
                           std::function<ComplexMatrix()> coefficients) {
  const auto sample = [&aperture, coefficients = std::move(coefficients)](const PupilPlane& plane) {
    const ComplexMatrix values = mode_polynomials(coefficients(), aperture, plane.u, plane.v);
    return std::vector<ModeBlock>{{0, {(plane.amplitude.matrix().asDiagonal() * values).transpose()}}};
  };
  return {count,
          {.modes = {max_order},
           .kinds = {is_round(aperture), !aperture.area().mask, false},
           .has_orthogonal_modes = true},
          sample,
          {identity, 1.0 * max_order}};
}

PupilModes own_pupil_modes(const Aperture& aperture, int max_order) {
  const Index count = mode_count(max_order);
  return own_pupil_modes(aperture, count, max_order, -1,
                         [count] { return ComplexMatrix::Identity(count, count); });
}

ProjectedLight propagated_light(State& state, PupilModes modes, const ComplexMatrix& mixing, bool with_rest) {
  modes.demand.needs_all_light = with_rest;
  const Propagation propagation(state, modes.demand);
  SorterReadout readout(propagation.train(), modes, state, mixing, with_rest);
  propagation.send(readout);
  ProjectedLight found = readout.finish();
  found.light.count_error = propagation.train().count_error();
  return found;
}

// Steps in the light reach every order, but a sorter that is made cannot follow them far.
OwnModeLight propagated_field(State& state) {
  constexpr int order_of_steps = 16, highest_order = 40;
  const bool is_smooth = optics_traits(state).keeps.smooth_on_pupil && state.random.segment_piston == 0 &&
                         !state.has_evanescent_light();
  PupilModes modes = own_pupil_modes(
      state.aperture, std::clamp(propagated_order(state), is_smooth ? 2 : order_of_steps, highest_order));
  modes.demand.needs_all_light = true;
  const Propagation propagation(state, modes.demand);
  SorterReadout readout(propagation.train(), modes, state, {}, true);
  const Index parts = 1 + std::ssize(state.source.parameters);
  ModalField all{0, ComplexMatrix(0, modes.count)};
  readout.visit = [&](const ModalField& more) {
    ModalField both{all.nodes + more.nodes, ComplexMatrix(parts * (all.nodes + more.nodes), modes.count)};
    for (Index part = 0; part < parts; ++part) {
      both.part(part).topRows(all.nodes) = all.part(part);
      both.part(part).bottomRows(more.nodes) = more.part(part);
    }
    all = std::move(both);
  };
  propagation.send(readout);
  return {std::move(all), readout.finish().light.table.rightCols(1).topRows(parts)};
}

Vector propagated_sky(const State& state, const PupilModes& modes, const ComplexMatrix& mixing) {
  std::vector<double> numbers = sky_numbers(state);
  numbers.insert(numbers.end(), modes.numbers.begin(), modes.numbers.end());
  return *state.aperture.table<Vector>("sky in modes", std::move(numbers), [&] {
    const std::shared_ptr<const OpticalTrain> train = sky_train(state, modes.demand);
    check_sample_count(*train, modes);
    const double frequency = state.source.point[frequency_key];
    const ComplexMatrix weights = mixing.size() > 0 ? ComplexMatrix(mixing.conjugate())
                                                    : ComplexMatrix::Identity(modes.count, modes.count);
    const std::shared_ptr<const SampledModes> sampled = sampled_modes(*train, modes);
    Vector light(weights.rows());
    for (Index first = 0; first < light.size(); first += train->batch_size()) {
      const Index count = std::min(train->batch_size(), light.size() - first);
      PlaneFields detectors{ComplexMatrix::Zero(count, train->plane().size())};
      for (const auto& [first_mode, own] : sampled->blocks)
        detectors.values.middleCols(own.first, own.size()) =
            complex_product(weights.block(first, first_mode, count, own.count()), own.values);
      light.segment(first, count) =
          train->on_open_area(frequency, std::move(detectors)).rowwise().squaredNorm();
    }
    return light;
  });
}

Plan plan_propagated_light(State& state, PupilModes modes, bool with_rest) {
  modes.demand.needs_all_light = with_rest;
  const Propagation propagation(state, modes.demand);
  const OpticalTrain& train = propagation.train();
  const SorterReadout readout(train, modes, state, {}, with_rest);
  const double count = as_double(modes.count),
               samples = as_double(train.plane().size()) * (modes.demand.kinds.on_one_opening ? 1 : count);
  const double sky = state.thermal.sky > 0 ? count : 0;
  return propagation.plan(readout, {4 * count * table_rows(state.source)}) +
         Plan::for_table(Work{20 * samples, 8 * samples * count} + train.work_per_field() * sky, 2 * samples,
                         6 * samples + 8 * std::min(sky, as_double(train.batch_size())) * train.node_count());
}

int propagated_order(State& state) {
  const Smoothness light = light_smoothness(state);
  // A degree is that of the amplitudes' last digits, and only their first ones show in the light.
  const std::optional<ObjectiveLight> objective = objective_light(state);
  return (objective ? objective->degree(state.aperture.edge(), 1e-6) : 0) +
         max_order_for(light.band * state.aperture.enclosing_radius() / two_pi,
                       std::max(state.accuracy, 1e-22)) +
         (light.degree + optics_traits(state).radial_degree) * 2 / 5 + 2;
}

}  // namespace subray
