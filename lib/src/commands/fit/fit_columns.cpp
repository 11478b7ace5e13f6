#include "commands/fit/fit_columns.hpp"

#include <fmt/ranges.h>

#include <numeric>

#include "base/words.hpp"
#include "detect/sorters/sorter.hpp"

namespace subray {
namespace {

std::vector<Index> in_order(Index count) {
  std::vector<Index> places(count);
  std::iota(places.begin(), places.end(), 0);
  return places;
}

std::vector<Index> frame_places(const MeasurementTraits& camera, Index channels, const CountsTable& table) {
  if (channels > 1)
    throw InputError(
        "channels cannot be combined with frames, since a frame is one whole exposure; give the counts as "
        "columns D1, D2, ...");
  const Index pixels = table.rows[0].counts.size();
  if (camera.columns != table.frame_columns || camera.outcomes != pixels)
    throw InputError(fmt::format(
        "pixels: the camera has {} columns and {} rows, but the frames have {} and {}", camera.columns,
        camera.outcomes / camera.columns, table.frame_columns, pixels / table.frame_columns));
  return in_order(pixels);
}

std::vector<Index> named_places(const SorterOutputs& outputs, const std::string& label,
                                const CountsTable& table) {
  std::vector<std::string> given(table.modes.size());
  std::ranges::transform(table.modes, given.begin(),
                         [&](Index number) { return lower_case(heading_of(number, table.headings)); });
  std::vector<Index> places;
  for (size_t i = 0; i < outputs.numbers.size(); ++i) {
    const std::string name = outputs.family == SorterOutputs::named
                                 ? outputs.names[i]
                                 : lower_case(heading_of(outputs.numbers[i], table.headings));
    if (const auto place = std::ranges::find(given, name); place != given.end())
      places.push_back(place - given.begin());
  }
  if (places.size() != outputs.numbers.size() || places.size() != given.size()) {
    throw InputError(
        fmt::format("measure: {} has {} modes, which are not the {} that the counts have columns for; "
                    "head them by their modes, or as D1, D2, ...",
                    label, outputs.numbers.size(), given.size()));
  }
  if (table.has_rest) places.push_back(std::ssize(given));
  return places;
}

}  // namespace

const PhotonCounter& fitted_counter(const Grid& grid) {
  const auto* counter =
      grid.problem.measurements.size() == 1 ? grid.problem.measurements[0]->as_counter() : nullptr;
  if (counter == nullptr)
    throw InputError(
        "measure: a fit takes one sorter or camera: zernike:LIST, hermite:LIST, parity, modes:FILE.h5, "
        "openings, fields:FILE, total or camera, or one instrument of those");
  return *counter;
}

std::vector<Index> outcome_columns(const Grid& grid, const CountsTable& table) {
  const PhotonCounter& counter = fitted_counter(grid);
  const auto channels = static_cast<Index>(grid.problem.light.channels);
  if (table.frame_columns > 0) return frame_places(counter.traits(), channels, table);
  const auto* sorter = counter.as_sorter();
  const std::string label = in_quotes(grid.measurement_labels[0]);
  const bool remainder = sorter != nullptr && sorter->has_remainder(),
             numbered = table.headings == Headings::detectors;
  if (channels > 1 && (!numbered || table.has_rest))
    throw InputError(
        "channels: the columns must be D1, D2, ..., through each channel's detectors in turn; with "
        "remainder=true the last of each is its rest");
  if (table.has_rest && !remainder)
    throw InputError(fmt::format("measure: {} has no detector for the column rest", label));
  if (sorter != nullptr && !numbered) {
    if (remainder && !table.has_rest)
      throw InputError(
          "crosstalk loses light, and the counts have no column rest; set remainder=false, and give photons "
          "or search.photons");
    return named_places(sorter->outputs(), label, table);
  }
  Index outcomes = 0;
  for (const Measurement* detector : counter.detectors()) {
    const Sorter* own = detector->as_sorter();
    outcomes += channels * (detector->traits().outcomes - (own != nullptr && !own->has_remainder() ? 1 : 0));
  }
  const Index wanted = outcomes - (table.has_rest ? 1 : 0);
  if (std::ssize(table.modes) != wanted || table.modes.back() != wanted)
    throw InputError(
        fmt::format("measure: {} needs the columns D1 to D{}, but the counts have {} such, up to D{}", label,
                    wanted, table.modes.size(), table.modes.back()));
  return in_order(outcomes);
}

}  // namespace subray
