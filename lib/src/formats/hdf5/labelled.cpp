#include "formats/hdf5/labelled.hpp"

#include <mutex>
#include <numeric>

#include "base/errors.hpp"
#include "formats/dataset.hpp"

namespace subray {
namespace {

h5::Object write_array(const h5::Object& group, const LabelledArray& array) {
  using Type = LabelledArray::Type;
  const h5::Type type = array.type == Type::real   ? h5::Type::real
                        : array.type == Type::text ? h5::Type::text
                        : array.type == Type::int8 ? h5::Type::int8
                                                   : h5::Type::int32;
  h5::Object stored = create_described(group, array.name, type, array.shape, array.long_name, array.units);
  array.type == Type::text ? stored.write_texts(array.labels) : stored.write(array.values);
  if (array.dimensions == std::vector{array.name}) stored.make_scale(array.name);
  return stored;
}

}  // namespace

h5::Object create_described(const h5::Object& group, const std::string& name, h5::Type type,
                            const h5::Extents& extents, const std::string& long_name,
                            const std::string& units, const h5::Extents& chunk) {
  h5::Object dataset = group.create_dataset(name, type, extents, chunk);
  dataset.set_attribute("long_name", long_name);
  dataset.set_attribute("units", units);
  return dataset;
}

h5::Object write_scale(const h5::Object& group, const InnerDimension& dimension) {
  return write_array(group, coordinate(dimension));
}

void write_provenance(const h5::Object& file, std::string_view format, int64_t format_version) {
  write_dataset(file, provenance(format, format_version));
}

void write_dataset(const h5::Object& group, const Dataset& dataset) {
  for (const auto& attribute : dataset.attributes)
    std::visit([&](const auto& value) { group.set_attribute(attribute.first, value); }, attribute.second);
  std::map<std::string, h5::Object> written;
  for (const LabelledArray& array : dataset.arrays) {
    const h5::Object& stored = written.emplace(array.name, write_array(group, array)).first->second;
    for (int i = 0; i < std::ssize(array.dimensions) && array.dimensions[i] != array.name; ++i)
      stored.attach_scale(i, written.at(array.dimensions[i]));
  }
  for (auto& [name, stored] : written) stored.close();
}

Dataset read_hdf5(std::string_view bytes, const std::vector<std::string>& arrays, const ShapeCheck& check) {
  // Grids are read on any thread, and not every build of HDF5 allows that.
  static std::mutex one_at_a_time;
  const std::scoped_lock guard(one_at_a_time);
  const h5::Object file = h5::Object::open_bytes(bytes);
  Dataset dataset;
  for (const std::string& name : file.attribute_names()) {
    try {
      dataset.attributes.emplace_back(name, file.is_text_attribute(name)
                                                ? Dataset::Attribute(file.text_attribute(name))
                                                : file.number_attribute(name));
    } catch (const SystemError&) {
      // Users add attributes of any kind. One of ours that cannot be read is missed by whoever needs it.
      continue;
    }
  }
  for (const std::string& name : arrays) {
    if (!file.has(name)) continue;
    const h5::Object stored = file.open(name);
    LabelledArray& array = dataset.arrays.emplace_back(LabelledArray{name, "", "", {}, stored.extents()});
    check(array);
    array.values.resize(std::reduce(array.shape.begin(), array.shape.end(), int64_t{1}, std::multiplies()));
    stored.read(array.values);
  }
  return dataset;
}

}  // namespace subray
