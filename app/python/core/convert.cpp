#include "convert.hpp"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace subray {
namespace {

using Contiguous = py::array_t<double, py::array::c_style | py::array::forcecast>;

Argument numbers_from(const py::array& given) {
  Argument array = Argument::array({given.shape(), given.shape() + given.ndim()}, {});
  const auto listed = [&](const char* name) {
    const Contiguous part(py::object(given.attr(name)));
    return std::vector<double>(part.data(), part.data() + part.size());
  };
  array.real = listed("real");
  if (given.dtype().kind() == 'c') array.imaginary = listed("imag");
  return array;
}

Dataset dataset_from(const py::tuple& parts) {
  Dataset dataset;
  for (const auto& [name, values] : parts[0].cast<py::dict>()) {
    Argument array = numbers_from(values.cast<py::array>());
    dataset.arrays.push_back({name.cast<std::string>(), "", "", {}, array.shape, std::move(array.real)});
  }
  for (const auto& [name, value] : parts[1].cast<py::dict>())
    dataset.attributes.emplace_back(name.cast<std::string>(), value.cast<Dataset::Attribute>());
  return dataset;
}

py::object values_of(LabelledArray& array) {
  using Type = LabelledArray::Type;
  if (array.type == Type::text) {
    py::list labels;
    for (const std::string& label : array.labels) labels.append(text_of(label));
    return py::module_::import("numpy").attr("array")(labels, "object");
  }
  auto numbers = std::make_unique<std::vector<double>>(std::move(array.values));
  const py::capsule owner(numbers.get(),
                          [](void* owned) { delete static_cast<std::vector<double>*>(owned); });
  const py::object values = py::array_t<double>(array.shape, numbers.release()->data(), owner);
  return array.type == Type::real ? values
                                  : values.attr("astype")(array.type == Type::int8 ? "int8" : "int32");
}

}  // namespace

Argument argument_from(py::handle plain) {
  if (py::isinstance<py::bool_>(plain)) return plain.cast<bool>();
  if (py::isinstance<py::float_>(plain)) return plain.cast<double>();
  if (py::isinstance<py::bytes>(plain)) return plain.cast<std::string>();
  if (py::isinstance<py::tuple>(plain)) return dataset_from(plain.cast<py::tuple>());
  if (py::isinstance<py::array>(plain)) return numbers_from(plain.cast<py::array>());
  Argument argument;
  if (py::isinstance<py::dict>(plain)) {
    argument.type = Argument::Type::table;
    for (const auto& [name, member] : plain.cast<py::dict>()) {
      argument.names.push_back(name.cast<std::string>());
      argument.items.push_back(argument_from(member));
    }
  } else {
    for (const py::handle item : plain.cast<py::list>()) argument.items.push_back(argument_from(item));
  }
  return argument;
}

py::tuple contents_of(Dataset dataset) {
  py::dict arrays, attributes;
  for (LabelledArray& array : dataset.arrays) {
    py::dict description;
    description["long_name"] = text_of(array.long_name);
    description["units"] = text_of(array.units);
    arrays[text_of(array.name)] = py::make_tuple(array.dimensions, values_of(array), description);
  }
  for (const auto& [name, value] : dataset.attributes) {
    const auto* text = std::get_if<std::string>(&value);
    attributes[text_of(name)] = text != nullptr ? text_of(*text) : py::cast(value);
  }
  py::list warnings;
  for (const std::string& warning : dataset.warnings) warnings.append(text_of(warning));
  return py::make_tuple(arrays, attributes, warnings);
}

py::str text_of(std::string_view bytes) {
  PyObject* text = PyUnicode_DecodeUTF8(bytes.data(), std::ssize(bytes), "replace");
  if (text == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::str>(text);
}

}  // namespace subray
