// What the files behind formats/hdf5.hpp share.
#pragma once

#include <hdf5.h>

#include "formats/hdf5/hdf5.hpp"

namespace subray::h5 {

// Throws with the innermost cause on HDF5's error stack.
[[noreturn]] void throw_last_error();

template <class Status>
Status checked(Status status) {
  if (status < 0) throw_last_error();
  return status;
}

Object text_type();
Object dataspace(const Extents& extents);
Object creation_list(hid_t list_class);
Object utf8_link_list();

}  // namespace subray::h5
