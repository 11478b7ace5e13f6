#include "formats/counts/counts_frames.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/cancel.hpp"
#include "base/errors.hpp"

namespace subray {
namespace {

constexpr Index max_frames = 1'000'000, max_stack_pixels = 100'000'000;

ImageStack open_frames(Inputs& inputs, const std::string& name, ImageOptions options) {
  options.use = ImageUse::counts;
  const auto [file, hdu] = inputs.file_and_part(name);
  options.hdu = hdu;
  return open_image(inputs.bytes(file), file, options);
}

void check_frame(const Matrix& pixels, const std::string& name, Index frame, bool clip) {
  for (Index k = 0; k < pixels.size(); ++k) {
    const double count = pixels(k);
    const char* rule =
        !std::isfinite(count) ? "is missing or not finite; every pixel needs a count"
        : count > max_counts  ? "is past the limit of 1e15"
        : count < 0 && !clip
            ? "is negative; leave the background in the counts, or set clip=true to take such pixels as 0"
            : nullptr;
    if (rule != nullptr)
      throw InputError(fmt::format("{}: frame {}, row {} from the top, column {}: {} {}", name, frame + 1,
                                   k / pixels.rows() + 1, k % pixels.rows() + 1, count, rule));
  }
}

}  // namespace

Frames read_frames(Inputs& inputs, const std::string& name, const SourceImageOptions& options) {
  const ImageStack stack = open_frames(inputs, name, options.file);
  if (stack.count < 1) throw InputError(name + ": there is no frame in it");
  if (stack.mixed_channels > 0) ask_for_channel(name, stack.mixed_channels);
  Frames frames{.table = {}, .used_keys = stack.used_keys};
  CountsTable& table = frames.table;
  const auto warn = [&](const std::string& warning) {
    if (std::ranges::count(table.warnings, warning) == 0) table.warnings.push_back(warning);
  };
  Index columns = 0, rows = 0, clipped = 0;
  for (Index frame = 0; frame < stack.count; ++frame) {
    stop_if_cancelled();
    const Plane plane = stack.read(frame);
    if (frame == 0) {
      columns = plane.pixels.rows();
      rows = plane.pixels.cols();
      if (stack.count > max_frames || stack.count * columns * rows > max_stack_pixels)
        throw InputError(
            fmt::format("{}: {} frames of {} x {} pixels are past the limit of 10^6 frames and 10^8 pixels "
                        "in all; split the stack",
                        name, stack.count, columns, rows));
      frames.pixel_width = plane.shape.width;
    }
    for (const std::string& warning : plane.notes.warnings) warn(warning);
    if (plane.pixels.rows() != columns || plane.pixels.cols() != rows)
      throw InputError(fmt::format("{}: frame {} has {} x {} pixels, but the first has {} x {}", name,
                                   frame + 1, plane.pixels.rows(), plane.pixels.cols(), columns, rows));
    if (!(std::abs(plane.shape.aspect - 1) < 1e-3 && std::abs(plane.shape.skew) < 1e-3))
      warn(fmt::format("{}: by {}, the pixels are not square, but the fit takes them as square", name,
                       plane.shape.source));
    check_frame(plane.pixels, name, frame, options.clip);
    clipped += (plane.pixels.array() < 0).count();
    const Matrix from_bottom = plane.pixels.rowwise().reverse().cwiseMax(0);
    table.rows.push_back({static_cast<int>(frame + 1), from_bottom.reshaped(), {}});
  }
  if (clipped > 0)
    warn(fmt::format("{}: {} negative pixels are taken as 0, which raises the background", name, clipped));
  table.frame_columns = columns;
  return frames;
}

}  // namespace subray
