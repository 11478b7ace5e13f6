// Building labelled arrays, and reading them from a file.
#pragma once

#include <functional>

#include "formats/hdf5/labelled.hpp"
#include "subray/dataset.hpp"

namespace subray {

LabelledArray coordinate(const InnerDimension& dimension);
// The coordinate `part`, which is the last dimension of a complex array.
LabelledArray complex_parts();
LabelledArray text_array(const char* name, const char* long_name, const char* dimension,
                         std::vector<std::string> labels);

// Null if there is none of this name.
const Dataset::Attribute* find_attribute(const Dataset& dataset, std::string_view name);

// With only the attributes that name the format and what wrote it.
Dataset provenance(std::string_view format, int64_t format_version);

// Sees an array's name and shape before its numbers are read, and may throw.
using ShapeCheck = std::function<void(const LabelledArray&)>;

// The root's attributes, and the shapes and numbers of those of these arrays that it has. Both throw
// SystemError. The second is for netCDF's classic format, which xarray writes through SciPy.
Dataset read_hdf5(std::string_view bytes, const std::vector<std::string>& arrays, const ShapeCheck& check);
Dataset read_classic_netcdf(std::string_view bytes, const std::vector<std::string>& arrays,
                            const ShapeCheck& check);

// Each coordinate must come before the arrays along it. Throws SystemError.
void write_dataset(const h5::Object& group, const Dataset& dataset);

}  // namespace subray
