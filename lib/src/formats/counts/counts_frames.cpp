#include "formats/counts/counts_frames.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"

namespace subray {
namespace {

constexpr Index pixels_between_releases = 1'000'000;

}  // namespace

FrameFile::FrameFile(Inputs& inputs, std::string name, ImageOptions options) : name_(std::move(name)) {
  const auto [file, hdu] = inputs.file_and_part(name_);
  mapped_ = inputs.mapped(file);
  options.use = ImageUse::counts;
  options.hdu = hdu;
  options.is_mapped = mapped_ != nullptr;
  stack_ = open_image(mapped_ ? mapped_->bytes() : inputs.bytes(file), file, options);
  if (stack_.count < 1) throw InputError(name_ + ": there is no frame in it");
  if (stack_.mixed_channels > 0) ask_for_channel(name_, stack_.mixed_channels);
  if (stack_.count > max_frames)
    throw InputError(
        fmt::format("{}: {} frames are past the limit of 10^7; split the stack", name_, stack_.count));
  const Plane first = stack_.read(0);
  size_ = {first.pixels.rows(), first.pixels.cols()};
  pixel_width_ = first.shape.width;
}

void FrameFile::warn(const std::string& warning) {
  if (std::ranges::count(warnings_, warning) == 0) warnings_.push_back(warning);
}

std::string FrameFile::place(Index frame, Index pixel) const {
  return fmt::format("{}: frame {}, row {} from the top, column {}: ", name_, frame + 1,
                     size_.rows - pixel / size_.columns, pixel % size_.columns + 1);
}

Array FrameFile::read(Index frame) {
  const Plane plane = stack_.read(frame);
  if (mapped_ && (unreleased_pixels_ += plane.pixels.size()) > pixels_between_releases) {
    mapped_->release();
    unreleased_pixels_ = 0;
  }
  for (const std::string& warning : plane.notes.warnings) warn(warning);
  if (plane.pixels.rows() != size_.columns || plane.pixels.cols() != size_.rows)
    throw InputError(fmt::format("{}: frame {} has {} x {} pixels, but the first has {} x {}", name_,
                                 frame + 1, plane.pixels.rows(), plane.pixels.cols(), size_.columns,
                                 size_.rows));
  if (!(std::abs(plane.shape.aspect - 1) < 1e-3 && std::abs(plane.shape.skew) < 1e-3))
    warn(fmt::format("{}: by {}, the pixels are not square, but the fit takes them as square", name_,
                     plane.shape.source));
  Array values = plane.pixels.rowwise().reverse().reshaped();
  for (Index k = 0; k < values.size(); ++k) {
    if (std::abs(values[k]) <= max_counts) continue;
    throw InputError(fmt::format("{}{} {}", place(frame, k), values[k],
                                 std::isfinite(values[k])
                                     ? "is past the limit of 1e15"
                                     : "is missing or not finite; every pixel needs a count"));
  }
  return values;
}

}  // namespace subray
