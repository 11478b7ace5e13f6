// Numbers as arrays store them.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <cstring>

namespace subray {

using NumberDecoder = double (*)(const char* bytes);

template <class Stored>
double decode_number(const char* bytes) {
  Stored value;
  std::memcpy(static_cast<void*>(&value), bytes, sizeof value);
  return static_cast<double>(value);
}

// For this machine's byte order. `kind` is u, i or f, as in NumPy. Null if there is no such type.
inline NumberDecoder number_decoder(char kind, size_t bytes) {
  const auto of = [&](NumberDecoder u, NumberDecoder i, NumberDecoder f) {
    return kind == 'u' ? u : kind == 'i' ? i : kind == 'f' ? f : nullptr;
  };
  switch (bytes) {
    case 1:
      return of(decode_number<uint8_t>, decode_number<int8_t>, nullptr);
    case 2:
      return of(decode_number<uint16_t>, decode_number<int16_t>, decode_number<Eigen::half>);
    case 4:
      return of(decode_number<uint32_t>, decode_number<int32_t>, decode_number<float>);
    case 8:
      return of(decode_number<uint64_t>, decode_number<int64_t>, decode_number<double>);
    default:
      return nullptr;
  }
}

}  // namespace subray
