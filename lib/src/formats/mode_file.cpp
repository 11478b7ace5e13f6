#include "formats/mode_file.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "formats/dataset.hpp"

namespace subray {
namespace {

// Whole radial orders hold a triangular number of modes.
bool whole_orders(int64_t count) {
  const auto root = std::llround(std::sqrt(static_cast<double>(8 * count + 1)));
  return root * root == 8 * count + 1;
}

double attribute_number(const Dataset& contents, const std::string& name) {
  const Dataset::Attribute* attribute = find_attribute(contents, name);
  if (const auto* whole = std::get_if<int64_t>(attribute)) return static_cast<double>(*whole);
  if (const auto* real = std::get_if<double>(attribute)) return *real;
  throw SystemError("it has no number " + name);
}

// Throws SystemError for damage.
StoredModes sorter_of(const Dataset& contents, const std::string& name) {
  const auto* format = std::get_if<std::string>(find_attribute(contents, "format"));
  if (format == nullptr || *format != mode_format)
    throw InputError(name + " is not a file that subray modes wrote");
  if (attribute_number(contents, "format_version") > mode_format_version)
    throw InputError(name + " needs a newer subray");
  const LabelledArray* array = contents.find("optimal_modes");
  if (array == nullptr)
    throw InputError(name +
                     " has no optimal modes; run subray modes with one parameter, as in estimate=size");
  const std::vector<int64_t>& shape = array->shape;
  if (shape.size() != 2 || shape[0] < 1 || shape[1] < std::max<int64_t>(3, shape[0]) || shape[1] > 100'000 ||
      !whole_orders(shape[1]) || std::ssize(array->values) != shape[0] * shape[1]) {
    throw SystemError("optimal_modes has the wrong shape");
  }
  StoredModes modes{Eigen::Map<const Matrix>(array->values.data(), shape[1], shape[0]),
                    attribute_number(contents, "obstruction"), attribute_number(contents, "waist")};
  if (!(modes.obstruction >= 0 && modes.obstruction < 1 && modes.waist > 0))
    throw SystemError("its pupil is impossible");
  if (!((gram(modes.coefficients) - Matrix::Identity(shape[0], shape[0])).norm() < 1e-10))
    throw SystemError("its modes are not orthonormal");
  return modes;
}

}  // namespace

StoredModes read_mode_file(Inputs& inputs, const std::string& name) {
  const Dataset* supplied = inputs.dataset(name);
  const std::string_view bytes = supplied != nullptr ? std::string_view() : inputs.bytes(name);
  try {
    if (supplied != nullptr) return sorter_of(*supplied, name);
    return sorter_of(read_hdf5(bytes, {"optimal_modes"}), name);
  } catch (const SystemError& error) {
    throw InputError(
        fmt::format("{} is damaged, or is not a file that subray modes wrote ({})", name, error.what()));
  }
}

}  // namespace subray
