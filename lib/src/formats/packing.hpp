// Numbers and strings in a row of bytes, for journals and messages.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>

#include "base/errors.hpp"

namespace subray {

static_assert(std::endian::native == std::endian::little, "journals are little-endian");

template <class T>
requires std::is_trivially_copyable_v<T>
void pack(std::string& bytes, const T& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

inline void pack_text(std::string& bytes, std::string_view text) {
  pack(bytes, uint64_t{text.size()});
  bytes += text;
}

inline std::string_view unpack_bytes(std::string_view& bytes, size_t count) {
  if (count > bytes.size()) throw SystemError("a record ends too early");
  const std::string_view front = bytes.substr(0, count);
  bytes.remove_prefix(count);
  return front;
}

template <class T>
T unpack(std::string_view& bytes) {
  T value;
  std::memcpy(&value, unpack_bytes(bytes, sizeof value).data(), sizeof value);
  return value;
}

inline std::string_view unpack_text(std::string_view& bytes) {
  return unpack_bytes(bytes, unpack<uint64_t>(bytes));
}

}  // namespace subray
