// Between Python's objects and the library's. subray/_core.pyi has their types.
#pragma once

#include <pybind11/pybind11.h>

#include "subray/compute_grid.hpp"

namespace subray {

Argument argument_from(pybind11::handle plain);

// The arrays keep the dataset's numbers, with no copy.
pybind11::tuple contents_of(Dataset dataset);

// Messages may quote any bytes of a user's file.
pybind11::str text_of(std::string_view bytes);

}  // namespace subray
