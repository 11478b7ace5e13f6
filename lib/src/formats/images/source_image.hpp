// A plane of pixels as a source: square pixels, none negative or missing, the brightest 1.
#pragma once

#include "formats/images/image_stack.hpp"

namespace subray {

struct SourceImageOptions {
  ImageOptions file = {};
  std::optional<Index> plane = {};    // from 0
  std::optional<double> aspect = {};  // in place of the file's
  bool clip = false;                  // NaN and negative pixels count as 0

  auto operator<=>(const SourceImageOptions&) const = default;
};

// These throw InputError. `name` begins the messages.
Plane as_source(Plane plane, const std::string& name, const SourceImageOptions& options);
Plane read_source_image(std::string_view bytes, const std::string& name, const SourceImageOptions& options);
// The plane that the options choose, with its values as they are.
Plane read_chosen_plane(std::string_view bytes, const std::string& name, const SourceImageOptions& options);

}  // namespace subray
