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
  widen(sum.table, own.table.rows(), own.outcomes());
  const auto add = [&](Index to, double factor, Index from) {
    sum.table.row(to).head(own.outcomes()) += colour.weight() * factor * own.table.row(from);
  };
  add(0, 1, 0);
  for (Index mu = 0; mu < count; ++mu) {
    const double stretch = colour.stretch(parameters[mu]);
    add(1 + mu, stretch, 1 + mu);
    if (colour.growth.size() > 0) add(1 + mu, colour.growth[mu], 0);
    for (Index nu = 0, row = 1 + count * (1 + mu); own.has_dark() && nu < count; ++nu, ++row)
      add(row, stretch * colour.stretch(parameters[nu]), row);
  }
}

}  // namespace

Channel Channel::of(const IncidentLight& incident, int number) {
  if (incident.band == nullptr) return {};
  const int all = incident.channels();
  const double low = incident.band->frequency(static_cast<double>(number) / all),
               high = incident.band->frequency((number + 1.0) / all);
  return {number, all, (square(low) + low * high + square(high)) / 3};
}

Probabilities DiscreteMeasurement::in_one_colour(IncidentLight& incident) const {
  Probabilities light = signal(incident);
  if (incident.thermal.occupation > 0)
    light.bunching = incident.thermal.occupation * squared_coherence(incident, 1);
  add_noise(light, incident, {});
  light.align_faint_outcomes();
  return light;
}

std::vector<Probabilities> DiscreteMeasurement::channel_outcomes(IncidentLight& incident) const {
  if (incident.band == nullptr) return {in_one_colour(incident)};
  const Parameters& parameters = incident.source.parameters;
  const double occupation = incident.thermal.occupation;
  std::vector channels(incident.channels(), Probabilities(std::ssize(parameters), 0));
  Index rows = 0, count = 0;
  for (ColouredLight& each : incident.colours(field_radius(incident.source.point))) {
    Probabilities& sum = channels[each.colour.channel];
    if (each.colour.light > 0) add_colour(sum, signal(each.incident), each.colour, parameters);
    rows = std::max(rows, sum.table.rows());
    count = std::max(count, sum.outcomes());
    if (occupation == 0) continue;
    // Where the source is dark the sky still bunches, and any state serves.
    if (each.colour.light == 0) each.incident.source.colouring = nullptr;
    const Matrix own = squared_coherence(each.incident, each.colour.light);
    widen(sum.bunching, own.rows(), own.cols());
    sum.bunching.topLeftCorner(own.rows(), own.cols()) += occupation * each.colour.share * own;
    count = std::max(count, own.cols());
  }
  for (int i = 0; i < incident.channels(); ++i) {
    widen(channels[i].table, rows, count);
    if (occupation > 0) widen(channels[i].bunching, count, count);
    add_noise(channels[i], incident, Channel::of(incident, i));
    channels[i].align_faint_outcomes();
  }
  return channels;
}

Probabilities DiscreteMeasurement::outcomes(IncidentLight& incident) const {
  if (incident.band == nullptr) return in_one_colour(incident);
  std::vector<Probabilities> channels = channel_outcomes(incident);
  Probabilities all = std::move(channels[0]);
  const Index count = all.outcomes(), total = count * std::ssize(channels);
  widen(all.table, 0, total);
  if (all.bunching.size() > 0) widen(all.bunching, total, total);
  for (Index i = 1; i < std::ssize(channels); ++i) {
    all.table.middleCols(i * count, count) = channels[i].table;
    if (all.bunching.size() > 0)
      all.bunching.block(i * count, i * count, count, count) = channels[i].bunching;
  }
  return all;
}

}  // namespace subray
