// Camera frames as counts, one frame an exposure.
#pragma once

#include "formats/counts/counts_file.hpp"
#include "formats/inputs.hpp"

namespace subray {

struct Frames {
  CountsTable table;
  double pixel_width = 0;  // in metres, if the file gives it
  UsedKeys used_keys = {};
};

// One image or a stack. The name may end in an HDU, as "run.fits[SCI]" does. `clip` takes negative pixels as
// 0. Throws InputError.
Frames read_frames(Inputs& inputs, const std::string& name, const SourceImageOptions& options);

}  // namespace subray
