#include "formats/dataset.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "linalg/blas_runtime.hpp"
#include "linalg/matrix.hpp"

namespace subray {

LabelledArray coordinate(const InnerDimension& dimension) {
  LabelledArray array{dimension.name, dimension.long_name, "1", {dimension.name}, {dimension.size}};
  if (dimension.labelled) {
    array.type = LabelledArray::Type::text;
    array.labels = dimension.labels;
  } else {
    array.type = LabelledArray::Type::int32;
    array.values.resize(dimension.size);
    std::iota(array.values.begin(), array.values.end(), 1);
  }
  return array;
}

LabelledArray complex_parts() {
  return coordinate({"part", "part of a complex number", 2, {"real", "imag"}, true});
}

LabelledArray text_array(const char* name, const char* long_name, const char* dimension,
                         std::vector<std::string> labels) {
  return {name,
          long_name,
          "",
          {dimension},
          {std::ssize(labels)},
          {},
          std::move(labels),
          LabelledArray::Type::text};
}

const Dataset::Attribute* find_attribute(const Dataset& dataset, std::string_view name) {
  const auto found = std::ranges::find_if(dataset.attributes,
                                          [&](const auto& attribute) { return attribute.first == name; });
  return found == dataset.attributes.end() ? nullptr : &found->second;
}

Dataset provenance(std::string_view format, int64_t format_version) {
  return {.attributes = {{"format", std::string(format)},
                         {"format_version", format_version},
                         {"subray_version", std::string(program_version())},
                         {"library_versions", library_versions()}}};
}

std::string library_versions() {
  // From Eigen 5 on, the three numbers no longer spell the version.
#ifdef EIGEN_VERSION_STRING
  const std::string eigen = EIGEN_VERSION_STRING;
#else
  const std::string eigen =
      fmt::format("{}.{}.{}", EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION);
#endif
  return fmt::format("HDF5 {}, Eigen {}, {}", h5::library_version(), eigen, blas_version());
}

std::string_view program_version() { return SUBRAY_VERSION; }

}  // namespace subray
