#include "formats/hdf5/labelled.hpp"

#include <fmt/format.h>

#include <numeric>

#include "linalg/blas_runtime.hpp"
#include "linalg/matrix.hpp"

namespace subray {

h5::Object create_described(const h5::Object& group, const std::string& name, h5::Type type,
                            const h5::Extents& extents, const std::string& long_name,
                            const std::string& units, const h5::Extents& chunk) {
  h5::Object dataset = group.create_dataset(name, type, extents, chunk);
  dataset.set_attribute("long_name", long_name);
  dataset.set_attribute("units", units);
  return dataset;
}

h5::Object write_scale(const h5::Object& group, const InnerDimension& dimension) {
  h5::Object scale =
      create_described(group, dimension.name, dimension.labelled ? h5::Type::text : h5::Type::int32,
                       {dimension.size}, dimension.long_name, "1");
  if (dimension.labelled) {
    scale.write_texts(dimension.labels);
  } else {
    std::vector<double> numbers(dimension.size);
    std::iota(numbers.begin(), numbers.end(), 1);
    scale.write(numbers);
  }
  scale.make_scale(dimension.name);
  return scale;
}

void write_provenance(const h5::Object& file, std::string_view format, int64_t format_version) {
  file.set_attribute("format", std::string(format));
  file.set_attribute("format_version", format_version);
  file.set_attribute("subray_version", std::string(program_version()));
  file.set_attribute("library_versions", library_versions());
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
