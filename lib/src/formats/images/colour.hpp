// The light in a picture of one or three channels: its Rec. 709 luminance, times any opacity. There is no
// gamma correction, since scientific cameras store counts.
#pragma once

#include "formats/images/image_stack.hpp"

namespace subray {

struct Channels {
  Index width, height;
  bool colour, alpha;
  // Of a column, a row and a channel: grey, or red, green and blue; then alpha.
  std::function<double(Index, Index, int)> sample;
  // Null unless the samples come from a palette.
  std::function<double(Index, Index)> palette_index = {};
  bool palette_for_display = false;  // the file's writer uses palettes to show data, as ImageJ does
  bool planar = false;               // the channels are stored one after the other, as frames would be
};

// Warns where the colours may be a code for the brightness, and not the light itself. Counts are the grey
// level on its own scale, and are refused in a picture with colour or with transparent parts.
Plane luminance(const Channels& channels, const std::string& file, const ImageOptions& options);

// Whether red, green and blue are equal in every pixel.
bool is_grey(const Channels& channels);

}  // namespace subray
