#include "scene/shape_kind.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "scene/source.hpp"

namespace subray {
namespace {

constexpr double largest_offset = 200;
constexpr size_t max_vertices = 5000;

}  // namespace

bool ShapeKind::takes(const Key& key) const { return has_key(keys, key) || !has_key(source_keys(), key); }

const Keys& source_keys() {
  static const Keys keys = [] {
    Keys all = planar_shape_keys();
    for (const ShapeKind& kind : shape_kinds()) add_keys(all, kind.keys);
    return all;
  }();
  return keys;
}

Keys linear_shape_keys(const Keys& own) {
  Keys keys{&size_key, &a1_key, &angle_key, &x0_key, &y0_key, &brightness_key};
  add_keys(keys, own);
  return keys;
}

Keys planar_shape_keys(const Keys& own) {
  Keys keys{&size_key, &eccentricity_key, &a2_key};
  add_keys(keys, linear_shape_keys(own));
  return keys;
}

const ShapeKind& find_shape_kind(std::string_view name) {
  std::vector<std::string> known;
  for (const ShapeKind& kind : shape_kinds()) {
    if (kind.name == lower_case(name)) return kind;
    known.emplace_back(kind.name);
  }
  throw InputError(unknown_word("shape", name, known));
}

namespace {

// Each part of a scene, and each of a list of points, has the limits of a source of its own.
void check_parts(const ShapeKind& kind, const Shape& shape, const ParameterSet& point) {
  const Extent extent = shape.extent(point);
  const Scaling scaling(point);
  const double slack = 1 + 8 * epsilon, part = extent.part_radius * std::max(scaling.a1(), scaling.a2()),
               reach = std::max(extent.half_width * scaling.a1(), extent.half_height * scaling.a2());
  if (!(part <= max_source_radius * slack))
    throw InputError(fmt::format(
        "a component of the {} reaches {:.6g} lambda/R from its own centre, past the limit of {:g}",
        kind.name, part, max_source_radius));
  if (!(reach <= (largest_offset + part) * slack))
    throw InputError(
        fmt::format("with size {:g} lambda/R and eccentricity {} the {} reaches {:.6g} from its centre along "
                    "x or y, past the limit of {:g}",
                    scaling.size, scaling.eccentricity, kind.name, reach, largest_offset));
}

}  // namespace

void check_extent(const ShapeKind& kind, const Shape& shape, const ParameterSet& point) {
  const double slack = 1 + 8 * epsilon, radius = Source(shape, point).max_radius(), size = point[size_key];
  if (kind.limited_by_size && std::max(size, radius) > largest_size * slack) {
    throw InputError(fmt::format("{:g} lambda/R is past the limit of {:g} for a {}", std::max(size, radius),
                                 largest_size, kind.name));
  }
  const Traits traits = shape.traits();
  if (traits.scene || traits.nodes > 1) {
    check_parts(kind, shape, point);
  } else if (!kind.limited_by_size && !(radius <= max_source_radius * slack)) {
    throw InputError(
        fmt::format("with size {:g} lambda/R and eccentricity {} the {} reaches {:.6g} from its centre, past "
                    "the limit of {:g}",
                    size, point[eccentricity_key], kind.name, radius, max_source_radius));
  }
  if (!(std::abs(point[x0_key]) <= largest_offset && std::abs(point[y0_key]) <= largest_offset))
    throw InputError(fmt::format("is past the limit of {} lambda/R from the axis", largest_offset));
}

Matrix read_places(const Setting& setting, bool weighted) {
  const char* form = weighted ? "[[x, y, weight], ...]" : "[[x, y], ...]";
  const std::vector<Setting> rows = setting.items();
  if (rows.empty()) setting.refuse(fmt::format("the list is empty; write {}", form));
  if (!weighted && rows.size() > max_vertices)
    setting.refuse(fmt::format("has more than the limit of {} vertices", max_vertices));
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

}  // namespace subray
