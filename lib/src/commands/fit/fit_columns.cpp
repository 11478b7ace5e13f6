#include "commands/fit/fit_columns.hpp"

#include <fmt/ranges.h>

#include "base/words.hpp"
#include "detect/sorters/sorter.hpp"

namespace subray {
namespace {

std::vector<Index> frame_places(const std::vector<PixelGrid>& cameras, Index channels,
                                const CountsTable& table) {
  if (channels > 1)
    throw InputError(
        "channels cannot be combined with frames, since a frame is one whole exposure; give the counts as "
        "columns D1, D2, ...");
  Index pixels = 0;
  for (size_t arm = 0; arm < cameras.size(); pixels += cameras[arm++].count()) {
    const auto [columns, rows] = table.frames[arm];
    if (cameras[arm].columns != columns || cameras[arm].rows != rows)
      throw InputError(
          fmt::format("pixels: the camera{} has {} columns and {} rows, but the frames have {} and {}",
                      cameras.size() > 1 ? fmt::format(" of arm {}", arm + 1) : "", cameras[arm].columns,
                      cameras[arm].rows, columns, rows));
  }
  return all_indices(pixels);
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

std::vector<Index> outcome_columns(const Grid& grid, const CountsTable& table) {
  const PhotonCounter& counter = only_counter(grid, "a fit");
  const auto channels = static_cast<Index>(grid.problem.light.channels);
  if (!table.frames.empty()) return frame_places(counter.cameras(grid.base), channels, table);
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
  return all_indices(outcomes);
}

}  // namespace subray
