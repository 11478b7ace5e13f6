// An image in text: a matrix, or a list with a row of x, y and value for each pixel.
#include <algorithm>

#include "base/words.hpp"
#include "formats/images/image_stack.hpp"
#include "formats/tables/text/table_doubt.hpp"

namespace subray {
namespace {

// x, y, r (a row) or c (a column), for names such as "X", "x (um)" and "row"; or else 0.
char coordinate_letter(const std::string& label) {
  std::string name = lower_case(label);
  if (name.starts_with('#')) name = std::string(trim(name.substr(1)));
  name = name.substr(0, name.find_first_of(" _(["));
  return name == "x" || name == "y" || name == "row" || name == "col" || name == "column" ? name[0] : '\0';
}

std::vector<double> distinct_values(const Vector& values) {
  std::vector<double> sorted(values.begin(), values.end());
  std::ranges::sort(sorted);
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
  return sorted;
}

// Whether the first two of three columns run through places as a scan does, or fill a grid in any order.
bool looks_like_list(const Matrix& values) {
  const Index count = values.cols();
  if (values.rows() != 3 || count < 4 || !values.topRows(2).allFinite()) return false;
  std::vector<std::pair<double, double>> places, turned;
  for (Index k = 0; k < count; ++k) {
    places.emplace_back(values(0, k), values(1, k));
    turned.emplace_back(values(1, k), values(0, k));
  }
  const bool scanned = std::ranges::is_sorted(places) || std::ranges::is_sorted(turned);
  std::ranges::sort(places);
  const size_t across = distinct_values(values.row(0)).size(), down = distinct_values(values.row(1)).size();
  return std::ranges::adjacent_find(places) == places.end() && across > 1 && down > 1 &&
         (across * down == places.size() ||
          (scanned && count >= 8 && std::max(across, down) < places.size()));
}

// The distance between neighbours.
double even_step(const std::vector<double>& places, const std::string& file) {
  if (places.size() < 2) return 0;
  const double step = (places.back() - places.front()) / static_cast<double>(places.size() - 1);
  for (size_t i = 1; i < places.size(); ++i) {
    if (std::abs(places[i] - places[i - 1] - step) <= 0.02 * step) continue;
    throw InputError(
        fmt::format("{}: the list of pixels steps from {} to {}, but by {:g} on average; its places must be "
                    "evenly spaced",
                    file, places[i - 1], places[i], step));
  }
  return step;
}

// With the least y first.
Plane listed_pixels(const Vector& x, const Vector& y, const Vector& light, const std::string& file) {
  if (!x.allFinite() || !y.allFinite()) throw InputError(file + ": a place in the list of pixels is missing");
  const std::vector<double> columns = distinct_values(x), rows = distinct_values(y);
  check_image_size(file, std::ssize(columns), std::ssize(rows));
  if (std::ssize(columns) * std::ssize(rows) > light.size()) {
    throw InputError(
        fmt::format("{}: the list has {} of {} x {} pixels, so the frame is not known; list the dark ones "
                    "too, or use the shape points",
                    file, light.size(), columns.size(), rows.size()));
  }
  Plane plane{Matrix(columns.size(), rows.size())};
  std::vector<bool> seen(plane.pixels.size());
  for (Index k = 0; k < light.size(); ++k) {
    const Index at = (std::ranges::lower_bound(rows, y[k]) - rows.begin()) * std::ssize(columns) +
                     (std::ranges::lower_bound(columns, x[k]) - columns.begin());
    if (seen[at])
      throw InputError(fmt::format("{}: the list has the pixel at {}, {} twice", file, x[k], y[k]));
    seen[at] = true;
    plane.pixels(at) = light[k];
  }
  const double width = even_step(columns, file), height = even_step(rows, file);
  if (width > 0 && height > 0) plane.shape = {height / width, 0, "the steps of its list"};
  plane.notes.corrected = true;
  return plane;
}

Plane read_text_image(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  TextTable table = read_text_table(bytes, file, options.table);
  const std::vector<std::string>& names = table.column_labels;
  const std::string axes =
      names.size() > 2 ? std::string{coordinate_letter(names[0]), coordinate_letter(names[1])} : "";
  const bool y_first = axes == "yx" || axes == "rc", named = y_first || axes == "xy" || axes == "cr";
  if (options.table.labels == Labels::none || !(named || looks_like_list(table.values))) {
    check_image_size(file, table.values.rows(), table.values.cols());
    turn_upright(table.values, options.origin.value_or(Origin::upper));
    return {std::move(table.values), {}, std::move(table.notes)};
  }
  if (table.values.rows() > 3)
    throw InputError(file +
                     ": this list of pixels has several values for each; keep the columns x, y and one more");
  // ImageJ's heading, and rows, count downward. A bare y may well point up.
  const bool downward =
      (named && axes.find('r') != axes.npos) ||
      (names == std::vector<std::string>{"X", "Y", "Value"} && table.values.topRows(2).minCoeff() >= 0);
  if (!options.origin && !downward) {
    throw TableDoubt(
        file + ": this looks like a list of pixels, as x, y and value",
        "; set origin = lower if y points up, or origin = upper if it points down; labels = none "
        "reads it as a picture three pixels wide");
  }
  Plane plane = listed_pixels(table.values.row(y_first ? 1 : 0), table.values.row(y_first ? 0 : 1),
                              table.values.row(2), file);
  turn_upright(plane.pixels, options.origin.value_or(Origin::upper));
  return plane;
}

}  // namespace

ImageStack open_text_image(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  return {1, [=](Index) { return read_text_image(bytes, file, options); }};
}

}  // namespace subray
