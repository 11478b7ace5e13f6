// A file that is written at one go, such as a mode file.
#pragma once

#include "formats/inputs.hpp"
#include "subray/dataset.hpp"

namespace subray {

// With links followed. Throws InputError if it cannot be written, is an input, or exists without `overwrite`.
Path new_output_path(const std::string& name, const Inputs& inputs, bool overwrite);

// The file appears whole or not at all.
void publish_dataset(const Path& path, const Dataset& dataset);

}  // namespace subray
