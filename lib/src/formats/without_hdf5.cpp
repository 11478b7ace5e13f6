// Stands in for hdf5/ in a build of the library alone that found no HDF5.
#include "base/errors.hpp"
#include "formats/dataset.hpp"

namespace subray {

Dataset read_hdf5(std::string_view /*bytes*/, const std::vector<std::string>& /*arrays*/,
                  const ShapeCheck& /*check*/) {
  throw InputError("this build of subray has no HDF5, so it reads no mode files");
}

std::string h5::library_version() { return "none"; }

}  // namespace subray
