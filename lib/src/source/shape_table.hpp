// The shapes that users can name.
#pragma once

#include <span>
#include <string_view>

#include "source/brightness.hpp"
#include "source/shape.hpp"

namespace subray {

// What a grid says about its shape, apart from the numbers in Form.
struct ShapeInput {
  FormulaPointer brightness = {}, radius = {};
  Matrix table = {};  // a column for each vertex or point
  std::shared_ptr<const Matrix> pixels = {};
};

struct ShapeKind {
  std::string_view name;
  // Throws InputError.
  ShapePointer (*make)(const ShapeInput&);
  std::string_view default_estimate;
  // Those keys that only some shapes have, and the one of them that this shape needs.
  std::string_view own_keys, needed_key;
  // Whether the limit is on `size` and not on the reach.
  bool limited_by_size;

  // False for a key that only other shapes have.
  bool takes(std::string_view key) const;
};

std::span<const ShapeKind> shape_kinds();

// One of the parameters that no user names.
bool is_parameter_name(std::string_view name);

// These throw InputError. Names may be in any letter case.
const ShapeKind& find_shape_kind(std::string_view name);
// Nothing if only other shapes have it. `other_names` are offered for a misspelt one.
std::optional<Parameter> built_in_parameter(std::string_view label, const ShapeKind& kind,
                                            std::vector<std::string> other_names);
void append_parameter(Parameters& parameters, const Parameter& parameter, std::string_view label);
void check_reach(const ShapeKind& kind, const Shape& shape, const Form& form, const Placement& placement);

ShapePointer make_line(const ShapeInput& input);
ShapePointer make_disk(const ShapeInput& input);
ShapePointer make_boundary(const ShapeInput& input);
ShapePointer make_ring(const ShapeInput& input);
ShapePointer make_polygon(const ShapeInput& input);
ShapePointer make_gaussian(const ShapeInput& input);
ShapePointer make_pair(const ShapeInput& input);
ShapePointer make_points(const ShapeInput& input);
ShapePointer make_image(const ShapeInput& input);

}  // namespace subray
