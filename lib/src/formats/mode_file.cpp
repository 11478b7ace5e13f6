#include "formats/mode_file.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <sstream>

#include "base/errors.hpp"
#include "base/words.hpp"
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

std::string attribute_text(const Dataset& contents, const std::string& name) {
  const auto* text = std::get_if<std::string>(find_attribute(contents, name));
  if (text == nullptr) throw SystemError("it has no text " + name);
  return *text;
}

// An array that is compressed, or was never written, can declare any size in a small file.
void check_declared_size(const LabelledArray& array, size_t file_bytes) {
  const double limit = std::clamp(static_cast<double>(file_bytes), 0x1p23, 0x1p26);
  double count = 1;
  for (const int64_t length : array.shape)
    count *= length < 0 ? limit + 1 : std::max(1.0, static_cast<double>(length));
  if (count > limit)
    throw SystemError(fmt::format("{} declares {} numbers, past the limit of {:.0f} for a file of {}",
                                  array.name, fmt::join(array.shape, " x "), limit,
                                  readable_bytes(static_cast<double>(file_bytes))));
}

Matrix stored_coefficients(const Dataset& contents, const std::string& name) {
  const LabelledArray* array = contents.find(name);
  if (array == nullptr) throw SystemError("it has no " + name);
  const std::vector<int64_t>& shape = array->shape;
  if (shape.size() != 2 || shape[0] < 1 || shape[1] < std::max<int64_t>(3, shape[0]) || shape[1] > 100'000 ||
      !whole_orders(shape[1]) || std::ssize(array->values) != shape[0] * shape[1]) {
    throw SystemError(name + " has the wrong shape");
  }
  return Eigen::Map<const Matrix>(array->values.data(), shape[1], shape[0]);
}

// Quick, unlike the overlaps of all pairs.
void check_normalised(const Vector& squared_norms) {
  if (!((squared_norms.array() - 1).abs() < 1e-10).all()) throw SystemError("its modes are not orthonormal");
}

void check_orthonormal(const ComplexMatrix& overlaps) {
  if (!((overlaps - ComplexMatrix::Identity(overlaps.rows(), overlaps.cols())).norm() < 1e-10))
    throw SystemError("its modes are not orthonormal");
}

StoredRealModes stored_real_modes(const Dataset& contents) {
  StoredRealModes modes{stored_coefficients(contents, "optimal_modes"),
                        attribute_number(contents, "obstruction"), attribute_number(contents, "waist")};
  if (!(modes.obstruction >= 0 && modes.obstruction < 1 && modes.waist > 0))
    throw SystemError("its pupil is impossible");
  check_normalised(modes.coefficients.colwise().squaredNorm());
  check_orthonormal(gram(modes.coefficients));
  return modes;
}

StoredComplexModes stored_complex_modes(const Dataset& contents) {
  const Matrix real = stored_coefficients(contents, "optimal_modes_real"),
               imaginary = stored_coefficients(contents, "optimal_modes_imag");
  if (real.rows() != imaginary.rows() || real.cols() != imaginary.cols())
    throw SystemError("optimal_modes_real and optimal_modes_imag differ in shape");
  StoredComplexModes modes{real, {}, attribute_text(contents, "pupil")};
  modes.coefficients.imag() = imaginary;
  check_normalised(modes.coefficients.colwise().squaredNorm());
  check_orthonormal(complex_inner_product(modes.coefficients, modes.coefficients));
  std::istringstream words(attribute_text(contents, "pupil_signature"));
  for (std::string word; words >> word;) {
    const std::optional<double> number = parse_number(word);
    if (!number) throw SystemError("its pupil_signature is not a list of numbers");
    modes.pupil_signature.push_back(*number);
  }
  return modes;
}

// Throws SystemError for damage.
StoredModes sorter_of(const Dataset& contents, const std::string& name) {
  const auto* format = std::get_if<std::string>(find_attribute(contents, "format"));
  if (format == nullptr || *format != mode_format)
    throw InputError(name + " is not a file that subray modes wrote");
  const double version = attribute_number(contents, "format_version");
  if (version > mode_format_version) throw InputError(name + " needs a newer subray");
  const bool real = version <= real_mode_format_version;
  if (contents.find(real ? "optimal_modes" : "optimal_modes_real") == nullptr)
    throw InputError(name +
                     " has no optimal modes; run subray modes with one parameter, as in estimate=size");
  if (real) return stored_real_modes(contents);
  return stored_complex_modes(contents);
}

}  // namespace

StoredModes read_mode_file(Inputs& inputs, const std::string& name) {
  const Dataset* supplied = inputs.dataset(name);
  const std::string_view bytes = supplied != nullptr ? std::string_view() : inputs.bytes(name);
  try {
    if (supplied != nullptr) return sorter_of(*supplied, name);
    const auto read = bytes.starts_with("CDF") ? read_classic_netcdf : read_hdf5;
    return sorter_of(read(bytes, {"optimal_modes", "optimal_modes_real", "optimal_modes_imag"},
                          [&](const LabelledArray& array) { check_declared_size(array, bytes.size()); }),
                     name);
  } catch (const SystemError& error) {
    throw InputError(
        fmt::format("{} is damaged, or is not a file that subray modes wrote ({})", name, error.what()));
  }
}

}  // namespace subray
