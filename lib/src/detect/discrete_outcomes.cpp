// The mean counts in a band, summed over the colours of each channel.
#include "detect/measurement.hpp"

namespace subray {
namespace {

void widen(Matrix& table, Index rows, Index columns) {
  if (rows > table.rows() || columns > table.cols())
    table.conservativeResizeLike(Matrix::Zero(std::max(rows, table.rows()), std::max(columns, table.cols())));
}

void add_colour(Probabilities& sum, const Probabilities& own, const Colour& colour,
                const Parameters& parameters) {
  const Index count = sum.parameters;
  sum.rounding = sum.outcomes() == 0 ? own.rounding : std::min(sum.rounding, own.rounding);
  sum.mode_error = std::max(sum.mode_error, own.mode_error);
  widen(sum.table, own.table.rows(), own.outcomes());
  const Matrix chain = colour.chain_rule(parameters);
  sum.table.topLeftCorner(1 + count, own.outcomes()) +=
      colour.weight() * chain.lazyProduct(own.table.topRows(1 + count));
  if (!own.has_dark()) return;
  // A dark outcome has no light to grow, and its limit has two derivatives.
  const Matrix both = chain.diagonal().tail(count) * chain.diagonal().tail(count).transpose();
  sum.table.bottomLeftCorner(count * count, own.outcomes()) +=
      (colour.weight() * both.reshaped()).asDiagonal() * own.table.bottomRows(count * count);
}

}  // namespace

Channel Channel::of(const State& state, int number) {
  if (state.band == nullptr) return {};
  const int all = state.channels();
  const double low = state.band->frequency(static_cast<double>(number) / all),
               high = state.band->frequency((number + 1.0) / all);
  return {number, all, (square(low) + low * high + square(high)) / 3};
}

Probabilities DiscreteMeasurement::in_one_colour(State& state) const {
  Probabilities light = signal(state);
  light.source_light = light.table.row(0).sum();
  if (state.thermal.occupation > 0) light.bunching = state.thermal.occupation * squared_coherence(state, 1);
  add_noise(light, state, {});
  light.align_faint_outcomes();
  return light;
}

std::vector<Probabilities> DiscreteMeasurement::channel_outcomes(State& state) const {
  if (state.band == nullptr) return {in_one_colour(state)};
  const Parameters& parameters = state.source.parameters;
  const double occupation = state.thermal.occupation;
  std::vector channels(state.channels(), Probabilities(std::ssize(parameters), 0));
  Index rows = 0, count = 0;
  for (ColourState& each : state.colours(field_radius(state.source.point))) {
    Probabilities& sum = channels[each.colour.channel];
    if (each.colour.light > 0) add_colour(sum, signal(each.state), each.colour, parameters);
    rows = std::max(rows, sum.table.rows());
    count = std::max(count, sum.outcomes());
    if (occupation == 0) continue;
    // Where the source is dark the sky still bunches, and any state serves.
    if (each.colour.light == 0) each.state.source.part_weights = nullptr;
    const Matrix own = squared_coherence(each.state, each.colour.light);
    widen(sum.bunching, own.rows(), own.cols());
    sum.bunching.topLeftCorner(own.rows(), own.cols()) += occupation * each.colour.share * own;
    count = std::max(count, own.cols());
  }
  for (int i = 0; i < state.channels(); ++i) {
    widen(channels[i].table, rows, count);
    if (occupation > 0) widen(channels[i].bunching, count, count);
    channels[i].source_light = channels[i].table.row(0).sum();
    add_noise(channels[i], state, Channel::of(state, i));
    channels[i].align_faint_outcomes();
  }
  return channels;
}

Plan DiscreteMeasurement::plan(State& state) const {
  Plan plan =
      state.plan_colours([&](State& one) { return plan_signal(one); }, field_radius(state.source.point));
  // The channels' tables, and then all of them on end. Bunching joins each two outcomes.
  const double outcomes = state.channels() * as_double(traits().outcomes), rows = table_rows(state.source),
               joined = state.thermal.occupation > 0 ? outcomes : 0;
  plan.held += (state.band != nullptr ? 2 : 0) * rows * outcomes * (traits().pixels > 0 ? 1 : rows) +
               4 * square(joined);
  return plan += {{.values = 300 + 2 * square(rows) * outcomes, .products = joined * square(joined)}};
}

Plan DiscreteMeasurement::plan_alone(State& state) const {
  state.coverage = zernike_coverage().value_or(state.coverage);
  return zernike_coverage() ? state.plan_modes() + plan(state) : plan(state);
}

Probabilities DiscreteMeasurement::outcomes(State& state) const {
  if (state.band == nullptr) return in_one_colour(state);
  std::vector<Probabilities> channels = channel_outcomes(state);
  Probabilities all = std::move(channels[0]);
  const Index count = all.outcomes(), total = count * std::ssize(channels);
  widen(all.table, 0, total);
  if (all.bunching.size() > 0) widen(all.bunching, total, total);
  for (Index i = 1; i < std::ssize(channels); ++i) {
    all.table.middleCols(i * count, count) = channels[i].table;
    all.source_light += channels[i].source_light;
    all.mode_error = std::max(all.mode_error, channels[i].mode_error);
    if (all.bunching.size() > 0)
      all.bunching.block(i * count, i * count, count, count) = channels[i].bunching;
  }
  return all;
}

}  // namespace subray
