// The light in a picture of one or three channels: its Rec. 709 luminance, times any opacity. There is no
// gamma correction, since scientific cameras store counts.
#pragma once

#include "formats/images/image_stack.hpp"

namespace subray {

struct Channels {
  Index width, height;
  bool colour, alpha;
  bool from_palette = false;
  // Of a column, a row and a channel: grey, or red, green and blue; then alpha.
  std::function<double(Index, Index, int)> sample;
};

// Warns where the colours may be a code for the brightness, and not the light itself.
Plane luminance(const Channels& channels, const std::string& file, const ImageOptions& options);

}  // namespace subray
