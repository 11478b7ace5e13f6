// What makes an HDF5 file of ours describe itself.
#pragma once

#include <map>

#include "formats/hdf5/hdf5.hpp"

namespace subray {

// A dimension that is labelled with texts, or numbered from 1.
struct InnerDimension {
  std::string name, long_name;
  int64_t size = 0;
  std::vector<std::string> labels;
  bool labelled = false;
};

// A dataset with `long_name` and `units`.
h5::Object create_described(const h5::Object& group, const std::string& name, h5::Type type,
                            const h5::Extents& extents, const std::string& long_name,
                            const std::string& units, const h5::Extents& chunk = {});

h5::Object write_scale(const h5::Object& group, const InnerDimension& dimension);

// The root attributes that name the format and what wrote it.
void write_provenance(const h5::Object& file, std::string_view format, int64_t format_version);

// "HDF5 1.10.8, Eigen 3.4.0, ..."
std::string library_versions();
std::string_view program_version();

}  // namespace subray
