#include "commands/simulate/detector_layout.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "config/key_table.hpp"
#include "config/read.hpp"
#include "detect/sorters/sorter.hpp"
#include "formats/tables/mode_label.hpp"

namespace subray {
namespace {

// A name of the sorter's own serves if `fit` knows it, as it does hg10 and odd.
std::string output_heading(const SorterOutputs& outputs, size_t place) {
  if (outputs.family != SorterOutputs::named)
    return heading_of(outputs.numbers[place],
                      outputs.family == SorterOutputs::noll ? Headings::noll : Headings::mode_file);
  for (const Headings headings : {Headings::hermite, Headings::parity}) {
    const std::optional<ModeLabel> label = mode_label(outputs.names[place], headings);
    if (label && label->certainty == ModeLabel::Certainty::plain) return heading_of(label->number, headings);
  }
  return heading_of(static_cast<Index>(place) + 1, Headings::detectors);
}

}  // namespace

Grid read_counting_grid(const Value& keys, Inputs& inputs, std::string_view command) {
  for (const Key* key : result_keys()) {
    if (key != &photons_key && keys.find(key->name) != nullptr)
      throw InputError(fmt::format("{}: does not apply to {}{}", key->name, command,
                                   key == &seed_key ? "; subray simulate takes --seed" : ""));
  }
  Grid grid = read_point(keys, inputs, Purpose::exposures);
  only_counter(grid, command);
  if (!grid.nuisance_labels.empty())
    grid.warnings.push_back(
        fmt::format("nuisance: is not used by {}, since it changes only the bounds", command));
  return grid;
}

DetectorLayout::DetectorLayout(const Grid& grid)
    : counter(*grid.problem.measurements[0]->as_counter()),
      channels(grid.problem.light.channels),
      cameras(counter.cameras(grid.base)) {
  const Sorter* sorter = channels == 1 ? counter.as_sorter() : nullptr;
  for (size_t k = 0, count = channels * counter.electronics(grid.base).size(); k < count; ++k) {
    headings.push_back(sorter == nullptr ? heading_of(static_cast<Index>(k) + 1, Headings::detectors)
                       : k < sorter->outputs().numbers.size() ? output_heading(sorter->outputs(), k)
                                                              : "rest");
  }
}

Array DetectorLayout::upright(Array outcomes) const {
  for (Index first = 0; !cameras.empty() && first < outcomes.size();) {
    for (const PixelGrid& camera : cameras) {
      Eigen::Map<Matrix>(&outcomes[first], camera.columns, camera.rows).rowwise().reverseInPlace();
      first += camera.count();
    }
  }
  return outcomes;
}

}  // namespace subray
