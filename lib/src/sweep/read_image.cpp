// The keys of the shape image.
#include <algorithm>

#include "base/words.hpp"
#include "sweep/grid_reader.hpp"

namespace subray {
namespace {

// `words` are in the order of the enumeration.
template <class Choice>
std::optional<Choice> read_choice(const Setting* given, const std::vector<std::string>& words) {
  if (given == nullptr) return std::nullopt;
  const auto word = std::ranges::find(words, lower_case(given->text()));
  if (word == words.end()) given->refuse(unknown_word("value", given->text(), words));
  return static_cast<Choice>(word - words.begin());
}

}  // namespace

std::shared_ptr<const Matrix> read_image(Grid& grid, const GridSettings& settings, Inputs& inputs) {
  SourceImageOptions options;
  if (const Setting* given = settings.find("clip")) options.clip = given->flag();
  if (const Setting* given = settings.find("plane")) options.plane = given->whole_number(0, 1'000'000'000);
  if (const Setting* given = settings.find("aspect"))
    options.aspect = find_key("aspect")->interval.read(*given);
  if (const Setting* given = settings.find("palette")) options.file.palette = given->flag();
  options.file.origin = read_choice<Origin>(settings.find("origin"), {"upper", "lower"});
  options.file.table.labels =
      read_choice<Labels>(settings.find("labels"), {"none", "columns", "rows", "both"});
  options.file.table.empty = read_choice<EmptyCells>(settings.find("empty"), {"margin", "missing"});

  const Setting& file = *settings.find("file");
  const std::shared_ptr<const Plane> plane =
      file.blame([&, name = file.text()] { return inputs.image(name, options); });
  for (const std::string& warning : plane->notes.warnings) grid.warnings.push_back(file.located(warning));
  grid.corrected_input = grid.corrected_input || plane->notes.corrected;
  return {plane, &plane->pixels};
}

}  // namespace subray
