// Datasets and their dimension scales.
#include <hdf5_hl.h>

#include <array>
#include <limits>

#include "base/errors.hpp"
#include "formats/hdf5/hdf5_support.hpp"

namespace subray::h5 {
namespace {

std::vector<hsize_t> unsigned_sizes(const Extents& extents) { return {extents.begin(), extents.end()}; }

Object stored_type(Type type) {
  if (type == Type::text) return text_type();
  return Object(H5Tcopy(type == Type::real   ? H5T_IEEE_F64LE
                        : type == Type::int8 ? H5T_STD_I8LE
                                             : H5T_STD_I32LE));
}

// The dataset's space with the block selected, which must hold `size` values.
Object selection(hid_t dataset, const Extents& start, const Extents& count, size_t size) {
  Object space(H5Dget_space(dataset));
  if (!start.empty()) {
    if (H5Sget_simple_extent_ndims(space.id()) != std::ssize(start))
      throw SystemError("a dataset has the wrong rank");
    checked(H5Sselect_hyperslab(space.id(), H5S_SELECT_SET, unsigned_sizes(start).data(), nullptr,
                                unsigned_sizes(count).data(), nullptr));
  }
  if (H5Sget_select_npoints(space.id()) != static_cast<hssize_t>(size))
    throw SystemError("a dataset has the wrong size");
  return space;
}

}  // namespace

Object Object::create_dataset(const std::string& name, Type type, const Extents& extents,
                              const Extents& chunk) const {
  const Object list = creation_list(H5P_DATASET_CREATE);
  if (!chunk.empty())
    checked(H5Pset_chunk(list.id(), static_cast<int>(chunk.size()), unsigned_sizes(chunk).data()));
  if (!chunk.empty() && type == Type::real) {
    const double missing = std::numeric_limits<double>::quiet_NaN();
    checked(H5Pset_fill_value(list.id(), H5T_NATIVE_DOUBLE, &missing));
  }
  return Object(H5Dcreate2(id_, name.c_str(), stored_type(type).id(), dataspace(extents).id(),
                           utf8_link_list().id(), list.id(), H5P_DEFAULT));
}

Type Object::type() const {
  const Object stored(H5Dget_type(id_));
  const H5T_class_t kind = H5Tget_class(stored.id());
  if (kind == H5T_INTEGER) return H5Tget_size(stored.id()) == 1 ? Type::int8 : Type::int32;
  return kind == H5T_STRING ? Type::text : Type::real;
}

Extents Object::extents() const {
  std::array<hsize_t, H5S_MAX_RANK> sizes{};
  const int rank = checked(H5Sget_simple_extent_dims(Object(H5Dget_space(id_)).id(), sizes.data(), nullptr));
  return {sizes.begin(), sizes.begin() + rank};
}

void Object::write(std::span<const double> values, const Extents& start, const Extents& count) const {
  const Object block = selection(id_, start, count, values.size()),
               memory = dataspace(start.empty() ? extents() : count);
  if (!values.empty())
    checked(H5Dwrite(id_, H5T_NATIVE_DOUBLE, memory.id(), block.id(), H5P_DEFAULT, values.data()));
}

void Object::read(std::span<double> values, const Extents& start, const Extents& count) const {
  const Object block = selection(id_, start, count, values.size()),
               memory = dataspace(start.empty() ? extents() : count);
  if (!values.empty())
    checked(H5Dread(id_, H5T_NATIVE_DOUBLE, memory.id(), block.id(), H5P_DEFAULT, values.data()));
}

void Object::write_texts(const std::vector<std::string>& texts) const {
  std::vector<const char*> pointers;
  pointers.reserve(texts.size());
  for (const std::string& text : texts) pointers.push_back(text.c_str());
  if (!texts.empty())
    checked(H5Dwrite(id_, text_type().id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, pointers.data()));
}

std::vector<std::string> Object::read_texts() const {
  std::vector<char*> pointers(checked(H5Sget_simple_extent_npoints(Object(H5Dget_space(id_)).id())));
  if (!pointers.empty())
    checked(H5Dread(id_, text_type().id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, pointers.data()));
  std::vector<std::string> texts;
  for (char* pointer : pointers) {
    texts.emplace_back(pointer != nullptr ? pointer : "");
    H5free_memory(pointer);
  }
  return texts;
}

void Object::write_chunk(const Extents& start, std::span<const std::byte> bytes) const {
  checked(H5Dwrite_chunk(id_, H5P_DEFAULT, 0, unsigned_sizes(start).data(), bytes.size(), bytes.data()));
}

void Object::make_scale(const std::string& name) const { checked(H5DSset_scale(id_, name.c_str())); }

void Object::attach_scale(int dimension, const Object& scale) const {
  checked(H5DSattach_scale(id_, scale.id(), dimension));
}

std::string Object::scale_name(int dimension) const {
  std::array<char, 256> name{};
  const auto visit = [](hid_t /*dataset*/, unsigned /*dimension*/, hid_t scale, void* text) -> herr_t {
    return H5DSget_scale_name(scale, static_cast<char*>(text), 255) < 0 ? -1 : 1;
  };
  checked(H5DSiterate_scales(id_, dimension, nullptr, visit, name.data()));
  return name.data();
}

}  // namespace subray::h5
