#include "formats/tables/text/text_titles.hpp"

#include <algorithm>
#include <span>

#include "base/numbers.hpp"

namespace subray {
namespace {

// 0, 1, 2, ... or 1, 2, 3, ..., or at least three coordinates in even steps.
bool is_scale(std::span<const std::string> cells) {
  const Array values = Array::NullaryExpr(
      std::ssize(cells), [&](Index i) { return cell_number(cells[i], false).value_or(not_a_number); });
  const Index steps = values.size() - 1;
  if (steps < 2)
    return steps >= 0 && (values[0] == 0 || values[0] == 1) &&
           values[steps] == values[0] + static_cast<double>(steps);
  const double step = (values[steps] - values[0]) / static_cast<double>(steps);
  return ((values.tail(steps) - values.head(steps) - step).abs() < 0.01 * std::abs(step)).all();
}

}  // namespace

bool UpperRow::has_corner() const {
  if (next.empty() || next[0].empty() || options.labels == Labels::none || options.labels == Labels::columns)
    return false;
  if (cells.size() + 1 == next.size() && cells.size() > 1 && (next[0] == "0" || next[0] == "1") &&
      cells[0] == next[0] && is_scale(cells))
    return true;
  const std::span<const std::string> rest = std::span(cells).subspan(1);
  if (is_number(cells[0]) || (cells.size() != next.size() && cells.size() != next_width) ||
      std::ranges::count(rest, "") > 0)
    return false;
  if (!cells[0].empty()) return rest.size() > 1 && is_number(next[0]) && is_scale(rest);
  // A table that pandas has read and saved again has two indices.
  if (rest.size() > 2 && is_word(rest[0]) && is_scale(rest.subspan(1))) return true;
  return is_scale(rest) || options.shares ||
         (rest.size() > 1 &&
          std::ranges::all_of(rest, [&](const std::string& cell) { return is_word(cell); }));
}

// A first row with one bad cell is a fault to report, not a title to pass over.
bool UpperRow::is_title() const {
  const auto word = [&](const std::string& cell) { return is_word(cell); };
  const auto words = std::ranges::count_if(cells, word);
  if (words == 0) return cells.size() == 1 && next.size() > 1 && is_missing_value(cells[0]);
  // Rows with names have them to the end, in the same columns.
  const auto lead = static_cast<std::ptrdiff_t>(std::min(max_label_columns, cells.size() - 1));
  if (last.size() == width && words == std::count_if(cells.begin(), cells.begin() + lead, word) &&
      std::ranges::equal(cells, std::span(last).first(cells.size()), {}, word, word))
    return false;
  if (next.size() != cells.size()) return true;
  const int name = is_word(cells[0]) && is_word(next[0]) ? 1 : 0;
  // Settings such as "Gain,2" stand above a matrix whose rows have no names.
  if (name > 0 && (last.empty() || !is_word(last[0]) || cells.size() == 1)) return true;
  return 2 * (std::ranges::count(cells, "") + words - name) > std::ssize(cells) - name;
}

}  // namespace subray
