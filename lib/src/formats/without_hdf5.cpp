// Stands in for hdf5/ in a build of the library alone that found no HDF5.
#include "base/errors.hpp"
#include "formats/hdf5/mode_file.hpp"

namespace subray {

StoredModes read_mode_file(std::string_view /*bytes*/, const std::string& name) {
  throw InputError(name + ": this build of subray has no HDF5, so it reads no mode files");
}

}  // namespace subray
