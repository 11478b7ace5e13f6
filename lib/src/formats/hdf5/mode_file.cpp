#include "formats/hdf5/mode_file.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "formats/hdf5/hdf5.hpp"

namespace subray {
namespace {

// Whole radial orders hold a triangular number of modes.
bool whole_orders(int64_t count) {
  const auto root = std::llround(std::sqrt(static_cast<double>(8 * count + 1)));
  return root * root == 8 * count + 1;
}

}  // namespace

StoredModes read_mode_file(std::string_view bytes, const std::string& name) {
  try {
    const h5::Object file = h5::Object::open_bytes(bytes);
    if (!file.has_attribute("format") || file.text_attribute("format") != mode_format)
      throw InputError(name + " is not a file that subray modes wrote");
    if (file.number_attribute("format_version") > mode_format_version)
      throw InputError(name + " needs a newer subray");
    if (!file.has("optimal_modes"))
      throw InputError(name +
                       " has no optimal modes; run subray modes with one parameter, as in estimate=size");
    const h5::Object dataset = file.open("optimal_modes");
    const h5::Extents extents = dataset.extents();
    if (extents.size() != 2 || extents[0] < 1 || extents[1] < std::max<int64_t>(3, extents[0]) ||
        extents[1] > 100'000 || !whole_orders(extents[1])) {
      throw SystemError("optimal_modes has the wrong shape");
    }
    StoredModes modes{Matrix(extents[1], extents[0]), file.number_attribute("obstruction"),
                      file.number_attribute("waist")};
    if (!(modes.obstruction >= 0 && modes.obstruction < 1 && modes.waist > 0))
      throw SystemError("its pupil is impossible");
    dataset.read(std::span(modes.coefficients.data(), modes.coefficients.size()));
    if (!((gram(modes.coefficients) - Matrix::Identity(extents[0], extents[0])).norm() < 1e-10))
      throw SystemError("its modes are not orthonormal");
    return modes;
  } catch (const SystemError& error) {
    throw InputError(
        fmt::format("{} is damaged, or is not a file that subray modes wrote ({})", name, error.what()));
  }
}

}  // namespace subray
