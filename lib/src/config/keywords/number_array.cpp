#include "config/keywords/number_array.hpp"

#include <fmt/ranges.h>

#include <bit>

#include "formats/packing.hpp"

namespace subray {

bool fills_its_shape(const Argument& array) {
  double count = 1;
  for (const int64_t length : array.shape) count *= length < 0 ? NAN : static_cast<double>(length);
  return count == static_cast<double>(array.real.size()) &&
         (array.imaginary.empty() || array.imaginary.size() == array.real.size());
}

std::optional<Argument> stacked_list(const Argument& list) {
  if (list.type != Argument::Type::list || list.items.empty()) return std::nullopt;
  Argument whole = Argument::array({}, {});
  for (const Argument& item : list.items) {
    const std::optional<Argument> inner = stacked_list(item);
    const Argument& part = inner ? *inner : item;
    if (&item == list.items.data()) whole.shape = part.shape;
    // A mask may be written with true and false.
    const bool numeric = part.type == Argument::Type::numbers || part.type == Argument::Type::flag;
    if (!numeric || part.shape != whole.shape || !fills_its_shape(part)) return std::nullopt;
    if (!part.imaginary.empty()) whole.imaginary.resize(whole.real.size());
    whole.real.insert(whole.real.end(), part.real.begin(), part.real.end());
    whole.imaginary.insert(whole.imaginary.end(), part.imaginary.begin(), part.imaginary.end());
  }
  if (!whole.imaginary.empty()) whole.imaginary.resize(whole.real.size());
  whole.shape.insert(whole.shape.begin(), std::ssize(list.items));
  return whole;
}

std::string npy_bytes(const Argument& array) {
  const bool complex = !array.imaginary.empty();
  const std::string header =
      fmt::format("{{'descr': '{}{}', 'fortran_order': False, 'shape': ({}{}), }}\n",
                  std::endian::native == std::endian::little ? '<' : '>', complex ? "c16" : "f8",
                  fmt::join(array.shape, ", "), array.shape.size() == 1 ? "," : "");
  std::string bytes("\x93NUMPY\x01\x00", 8);
  bytes += {static_cast<char>(header.size() % 256), static_cast<char>(header.size() / 256)};
  bytes += header;
  bytes.reserve(bytes.size() + 8 * (array.real.size() + array.imaginary.size()));
  for (size_t i = 0; i < array.real.size(); ++i) {
    pack(bytes, array.real[i]);
    if (complex) pack(bytes, array.imaginary[i]);
  }
  return bytes;
}

}  // namespace subray
