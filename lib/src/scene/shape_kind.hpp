// The shapes that users can name. To add one, write its file in shapes/ and give it a row in
// shapes/shape_table.cpp.
#pragma once

#include "keys/settings.hpp"
#include "scene/rays/brightness.hpp"
#include "scene/shape.hpp"

namespace subray {

inline constexpr Key shape_key{.name = "shape", .kind = Key::Kind::names, .help = "the kind of source"};

struct ShapeKind {
  std::string_view name;
  // Throws InputError.
  ShapePointer (*make)(const Settings&);
  Keys keys;  // all that it takes, of those that describe a source
  Parameters default_estimate;
  std::string_view size_word = "size";  // what people call its size
  bool limited_by_size = false;         // and not by its radius
  bool made_of_parts = false;           // so it needs no size, and by default estimates its formulas' names

  // True also for a key that describes no source.
  bool takes(const Key& key) const;
};

const std::vector<ShapeKind>& shape_kinds();

// Those of all the shapes.
const Keys& source_keys();

// For a shape along x, and for one with an area: the keys that all such have, and `own`.
Keys linear_shape_keys(const Keys& own = {});
Keys planar_shape_keys(const Keys& own = {});

// These throw InputError. Names may be in any letter case.
const ShapeKind& find_shape_kind(std::string_view name);
void check_extent(const ShapeKind& kind, const Shape& shape, const ParameterSet& point);
// Rows of x, y and perhaps a weight, as columns.
Matrix read_places(const Setting& setting, bool weighted);

}  // namespace subray
