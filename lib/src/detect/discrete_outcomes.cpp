// The mean counts in a band, summed over the colours of each channel.
#include "base/join.hpp"
#include "detect/detector.hpp"
#include "optics/propagation.hpp"

namespace subray {
namespace {

void widen(Matrix& table, Index rows, Index columns) {
  if (rows > table.rows() || columns > table.cols())
    table.conservativeResizeLike(Matrix::Zero(std::max(rows, table.rows()), std::max(columns, table.cols())));
}

bool counts_sky(const State& state) {
  return state.thermal.sky > 0 && state.counted != Counted::source_light;
}

void add_colour(Probabilities& sum, const Probabilities& own, const Colour& colour,
                const Parameters& parameters) {
  const Index count = sum.parameters;
  sum.rounding = sum.outcomes() == 0 ? own.rounding : std::min(sum.rounding, own.rounding);
  sum.mode_error = std::max(sum.mode_error, own.mode_error);
  sum.count_error = std::max(sum.count_error, own.count_error);
  widen(sum.table, own.table.rows(), own.outcomes());
  const ChainRule chain = colour.chain_rule(parameters);
  sum.table.topLeftCorner(1 + count, own.outcomes()) += colour.weight() * chain(own.table.topRows(1 + count));
  if (!own.has_dark()) return;
  // A dark outcome has no light to grow, and its limit has two derivatives.
  const Matrix both = chain.scale * chain.scale.transpose();
  sum.table.bottomLeftCorner(count * count, own.outcomes()) +=
      (colour.weight() * both.reshaped()).asDiagonal() * own.table.bottomRows(count * count);
}

}  // namespace

Channel Channel::of(const State& state, int number) {
  if (state.band == nullptr) return {.sky_share = state.path.share};
  const int all = state.channels();
  const double low = state.band->frequency(static_cast<double>(number) / all),
               high = state.band->frequency((number + 1.0) / all);
  return {number, all, (square(low) + low * high + square(high)) / 3, state.path.share};
}

void Detector::finish_channel(Probabilities& light, const State& state, int channel,
                              const Vector& sky) const {
  if (const double share = state.path.share; share != 1) {
    light.table *= share;
    light.bunching *= square(share);
    light.rounding *= share;
  }
  light.source_light = light.table.row(0).sum();
  if (state.counted == Counted::source_light) return light.align_faint_outcomes();
  if (state.counted == Counted::stray_light) light.table.setZero();
  Channel own = Channel::of(state, channel);
  if (sky.size() > 0)
    light.table.row(0) += std::exchange(own.sky_share, 0) * state.thermal.sky * sky.transpose();
  add_noise(light, state, own);
  light.align_faint_outcomes();
}

Probabilities Detector::in_one_colour(State& state) const {
  const Vector sky = counts_sky(state) && filters_sky(state) ? filtered_sky(state) : Vector();
  Probabilities light = signal(state);
  if (state.thermal.occupation > 0) light.bunching = state.thermal.occupation * squared_coherence(state, 1);
  finish_channel(light, state, 0, sky);
  return light;
}

// The phases of the optics vary over a band as those of a wider field would.
double Detector::colour_reach(const State& state) const {
  const ParameterSet& point = state.source.point;
  if (state.path.optics == nullptr) return field_radius(point);
  return field_radius(point) +
         optics_traits(state).phase_per_frequency / (2 * two_pi * state.aperture.edge());
}

std::vector<Probabilities> Detector::channel_outcomes(State& state) const {
  if (state.source.varies_pixels()) return outcomes_by_pixel(state);
  if (state.band == nullptr) {
    std::vector<Probabilities> only;
    only.push_back(in_one_colour(state));
    return only;
  }
  const Parameters& parameters = state.source.parameters;
  const double occupation = state.thermal.occupation;
  std::vector channels(state.channels(), Probabilities(std::ssize(parameters), 0));
  std::vector<Vector> skies(channels.size());
  Index rows = 0, count = 0;
  for (ColourState& each : state.colours(colour_reach(state))) {
    Probabilities& sum = channels[each.colour.channel];
    // Where the source is dark the sky still shines and bunches, and any state serves.
    if (each.colour.light == 0) each.state.source.part_weights = nullptr;
    // The sky goes first, since its optics are let go before those of the source's light are made.
    Vector& sky = skies[each.colour.channel];
    if (counts_sky(state) && filters_sky(state)) {
      const Vector own = each.colour.share * filtered_sky(each.state);
      sky = sky.size() > 0 ? Vector(sky + own) : own;
    }
    if (each.colour.light > 0) add_colour(sum, signal(each.state), each.colour, parameters);
    rows = std::max(rows, sum.table.rows());
    count = std::max({count, sum.outcomes(), sky.size()});
    if (occupation == 0) continue;
    const Matrix own = squared_coherence(each.state, each.colour.light);
    widen(sum.bunching, own.rows(), own.cols());
    sum.bunching.topLeftCorner(own.rows(), own.cols()) += occupation * each.colour.share * own;
    count = std::max(count, own.cols());
  }
  for (int i = 0; i < state.channels(); ++i) {
    widen(channels[i].table, rows, count);
    if (occupation > 0) widen(channels[i].bunching, count, count);
    finish_channel(channels[i], state, i, skies[i]);
  }
  return channels;
}

Plan Detector::plan(State& state) const {
  if (state.source.varies_pixels()) return plan_by_pixel(state);
  Plan plan = state.plan_colours([&](State& one) { return plan_signal(one); }, colour_reach(state));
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

void append_outcomes(Probabilities& all, const Probabilities& more) {
  const Index first = all.outcomes(), count = more.outcomes();
  widen(all.table, more.table.rows(), first + count);
  all.table.block(0, first, more.table.rows(), count) = more.table;
  all.source_light += more.source_light;
  all.mode_error = std::max(all.mode_error, more.mode_error);
  all.count_error = std::max(all.count_error, more.count_error);
  if (all.bunching.size() == 0) return;
  widen(all.bunching, first + count, first + count);
  all.bunching.bottomRightCorner(count, count) = more.bunching;
}

Probabilities DiscreteMeasurement::outcomes(State& state) const {
  return joined_in_halves(channel_outcomes(state), append_outcomes);
}

}  // namespace subray
