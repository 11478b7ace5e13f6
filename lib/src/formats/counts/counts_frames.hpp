// A camera's frames, one for each exposure. They are read as they are needed.
#pragma once

#include "formats/counts/counts_file.hpp"
#include "formats/inputs.hpp"

namespace subray {

inline constexpr Index max_frames = 10'000'000;

// All its members throw InputError.
class FrameFile {
 public:
  // One image or a stack. The name may end in an HDU, as "run.fits[SCI]" does. It may refer to the inputs.
  FrameFile(Inputs& inputs, std::string name, ImageOptions options);

  const std::string& name() const { return name_; }
  Index count() const { return stack_.count; }
  FrameSize size() const { return size_; }
  double pixel_width() const { return pixel_width_; }  // in metres, or 0 if the file does not give it
  const UsedKeys& used_keys() const { return stack_.used_keys; }
  // On the frames that were read so far.
  const std::vector<std::string>& warnings() const { return warnings_; }

  // Row by row from the bottom.
  Array read(Index frame);
  // The file, frame, row and column of one of those values, to begin a message.
  std::string place(Index frame, Index pixel) const;

 private:
  void warn(const std::string& warning);

  std::string name_;
  std::shared_ptr<const MappedFile> mapped_;
  ImageStack stack_;
  FrameSize size_;
  double pixel_width_ = 0;
  Index unreleased_pixels_ = 0;
  std::vector<std::string> warnings_;
};

}  // namespace subray
