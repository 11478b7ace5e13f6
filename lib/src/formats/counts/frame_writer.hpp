// A stack of frames as a file that FrameFile reads back.
#pragma once

#include <functional>

#include "formats/counts/counts_file.hpp"
#include "formats/file.hpp"

namespace subray {

enum class FrameFormat { npy, fits, tiff };

// By the ending of the name.
std::optional<FrameFormat> frame_format(const std::string& name);

struct FrameStack {
  FrameSize size;
  Index count;
  double largest;               // about, of any value
  std::function<Array()> next;  // row by row from the bottom
};

// The numbers have 64 bits. Those of TIFF have 32, which more programs read, unless that would round whole
// counts. Throws SystemError and InputError.
void write_frames(const Path& path, FrameFormat format, const FrameStack& stack);

}  // namespace subray
