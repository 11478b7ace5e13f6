// A grid's shape, and the checks that it makes sense and keeps to the limits.
#include <fmt/format.h>

#include <utility>

#include "base/words.hpp"
#include "sweep/grid_reader.hpp"

namespace subray {
namespace {

constexpr size_t most_vertices = 5000;
constexpr int64_t most_checked_forms = 64;

// Rows of x, y and perhaps a weight, as columns.
Matrix read_places(const Setting& setting, bool weighted) {
  const char* form = weighted ? "[[x, y, weight], ...]" : "[[x, y], ...]";
  const std::vector<Setting> rows = setting.items();
  if (rows.empty()) setting.refuse(fmt::format("the list is empty; write {}", form));
  if (!weighted && rows.size() > most_vertices)
    setting.refuse(fmt::format("has more than the limit of {} vertices", most_vertices));
  Matrix table = Matrix::Ones(weighted ? 3 : 2, std::ssize(rows));
  for (Index k = 0; k < table.cols(); ++k) {
    const std::vector<Setting> items = rows[k].items();
    if (items.size() < 2 || std::ssize(items) > table.rows())
      rows[k].refuse(fmt::format("entry {} does not have the form {}", k + 1, form));
    for (Index i = 0; i < 2; ++i) table(i, k) = Interval{-1e100, 1e100}.read(items[i]);
    if (items.size() == 3 && (table(2, k) = items[2].number()) < 0)
      items[2].refuse(fmt::format("the weight of point {} is negative", k + 1));
  }
  return table;
}

// A plain number is a formula too.
std::string formula_text(const Setting& setting) {
  return setting.is(Value::Type::number) ? fmt::format("{}", setting.number()) : setting.text();
}

ShapeInput read_shape_input(Grid& grid, const GridSettings& settings, Inputs& inputs) {
  ShapeInput input;
  if (const Setting* given = settings.find("brightness")) {
    input.brightness = given->blame([&, text = formula_text(*given)] {
      return std::make_shared<Formula>(brightness_formula(text, grid.named));
    });
  }
  if (const Setting* given = settings.find("radius")) {
    input.radius = given->blame([&, text = formula_text(*given)] {
      return std::make_shared<Formula>(Formula(text, {"theta"}, grid.named));
    });
  }
  if (const Setting* given = settings.find("vertices")) input.table = read_places(*given, false);
  if (const Setting* given = settings.find("points")) input.table = read_places(*given, true);
  if (settings.find("file") != nullptr) input.pixels = read_image(grid, settings, inputs);
  return input;
}

// The values of the axes that a formula sees: all of them if they are few, and otherwise a spread with both
// ends.
std::vector<Point> forms_to_check(const Grid& grid) {
  std::vector<Point> points{grid.extreme()};
  for (const Axis& axis : grid.axes) {
    if (axis.named < 0 && axis.name != "inner") continue;
    const int64_t count =
        std::min(axis.values.count(), std::max<int64_t>(2, most_checked_forms / std::ssize(points)));
    if (std::ssize(points) > most_checked_forms) continue;
    std::vector<Point> product;
    for (int64_t i = 0; i < count; ++i) {
      for (Point point : points) {
        axis.set(point, axis.values[count > 1 ? i * (axis.values.count() - 1) / (count - 1) : 0]);
        product.push_back(std::move(point));
      }
    }
    points = std::move(product);
  }
  return points;
}

}  // namespace

void read_source(Grid& grid, const GridSettings& settings, const ShapeKind& kind, Inputs& inputs) {
  const ShapeInput input = read_shape_input(grid, settings, inputs);
  const Setting& size = *settings.find("size");
  grid.problem.shape = (kind.needed_key.empty() ? size : *settings.find(kind.needed_key)).blame([&] {
    return kind.make(input);
  });
  for (Point point : input.radius ? forms_to_check(grid) : std::vector{grid.extreme()}) {
    // One key at a time, so that the right one is named.
    const Placement placement = std::exchange(point.placement, {});
    const auto check = [&] { check_reach(kind, *grid.problem.shape, point.form, point.placement); };
    size.blame(check);
    for (const auto& [key, offset] : {std::pair("x0", placement.x0), std::pair("y0", placement.y0)}) {
      point.placement.x0 = offset;
      if (offset != 0) settings.find(key)->blame(check);
    }
  }
}

// A formula that is wrong only for some values fails just those points.
void check_formulas(const Grid& grid, const GridSettings& settings) {
  if (!grid.problem.shape->traits().formula) return;
  std::optional<InvalidSource> fault;
  for (Point point : forms_to_check(grid)) {
    // A rough quadrature of a small copy visits the whole shape, and quickly.
    point.form.size = 1e-3 / std::max(1e-100, grid.problem.shape->extent(point.form).reach);
    point.form.eccentricity = 0;
    try {
      const Source source{*grid.problem.shape, point.form, grid.problem.parameters};
      source.round() ? source.rings(1e-3) : source.cloud(1e-3);
      return;
    } catch (const InvalidSource& error) {
      if (!fault) fault = error;
    } catch (const PointError&) {
      return;
    }
  }
  if (fault)
    (settings.find(fault->key) != nullptr ? *settings.find(fault->key) : *settings.find("size"))
        .refuse(fault->what());
}

}  // namespace subray
