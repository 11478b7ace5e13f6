// netCDF's classic and 64-bit offset formats: lists of dimensions, attributes and variables, and then the
// data, all big-endian. Its own library would bring a network client along, for the sake of one matrix.
#include <algorithm>
#include <bit>

#include "base/errors.hpp"
#include "formats/dataset.hpp"
#include "formats/packing.hpp"

namespace subray {
namespace {

struct NetcdfCursor {
  enum Type : uint64_t { byte = 1, character, int16, int32, float32, float64 };

  std::string_view rest;

  uint64_t whole(size_t bytes = 4) {
    uint64_t number = 0;
    for (const char c : unpack_bytes(rest, bytes)) number = number << 8U | static_cast<unsigned char>(c);
    return number;
  }

  // Every item is padded to a multiple of four bytes.
  std::string_view padded(size_t bytes) { return unpack_bytes(rest, (bytes + 3) / 4 * 4).substr(0, bytes); }
  std::string name() { return std::string(padded(whole())); }

  // The length that follows a list's tag.
  uint64_t list() {
    whole();
    return whole();
  }

  static size_t size_of(uint64_t type) {
    if (type < byte || type > float64) throw SystemError("it has an unknown type of number");
    return type == float64 ? 8 : type >= int32 ? 4 : type == int16 ? 2 : 1;
  }

  double number(uint64_t type) {
    const uint64_t bits = whole(size_of(type)), unused = 64 - 8 * size_of(type);
    if (type == float64) return std::bit_cast<double>(bits);
    if (type == float32) return std::bit_cast<float>(static_cast<uint32_t>(bits));
    return static_cast<double>(static_cast<int64_t>(bits << unused) >> unused);
  }

  void read_attributes(Dataset& owner) {
    for (uint64_t left = list(); left > 0; --left) {
      const std::string key = name();
      const uint64_t type = whole(), count = whole();
      NetcdfCursor value{padded(count * size_of(type))};
      if (type == character) {
        owner.attributes.emplace_back(key, std::string(value.rest.substr(0, value.rest.find('\0'))));
      } else if (count == 1) {
        owner.attributes.emplace_back(key, value.number(type));
      }
    }
  }
};

}  // namespace

Dataset read_classic_netcdf(std::string_view bytes, const std::vector<std::string>& arrays,
                            const ShapeCheck& check) {
  NetcdfCursor header{bytes};
  const uint64_t version = header.whole() % 256;
  if (version != 1 && version != 2) throw SystemError("this version of netCDF is not read");
  header.whole();  // the length of an unlimited dimension, which stays 0 here
  std::vector<int64_t> lengths;
  for (uint64_t left = header.list(); left > 0; --left) {
    header.name();
    lengths.push_back(static_cast<int64_t>(header.whole()));
  }
  Dataset dataset;
  header.read_attributes(dataset);
  for (uint64_t left = header.list(); left > 0; --left) {
    LabelledArray array{header.name(), "", ""};
    for (uint64_t rank = header.whole(); rank > 0; --rank) {
      const uint64_t dimension = header.whole();
      if (dimension >= lengths.size()) throw SystemError("an array has an unknown dimension");
      array.shape.push_back(lengths[dimension]);
    }
    Dataset description;
    header.read_attributes(description);
    const uint64_t type = header.whole();
    header.whole();  // the size, which follows from the shape
    NetcdfCursor data{bytes.substr(std::min<size_t>(header.whole(4 * version), bytes.size()))};
    if (std::ranges::count(arrays, array.name) == 0) continue;
    check(array);
    int64_t count = 1;
    for (const int64_t length : array.shape) count *= length;
    for (; count > 0; --count) array.values.push_back(data.number(type));
    dataset.arrays.push_back(std::move(array));
  }
  return dataset;
}

}  // namespace subray
