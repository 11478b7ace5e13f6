#include "formats/images/source_image.hpp"

#include <utility>

#include "base/numbers.hpp"

namespace subray {
namespace {

constexpr double worrying_pedestal = 0.02;
// Headers give scales to about six digits, and a plate solution is seldom quite square.
constexpr double same_aspect = 1e-5, nearly_square = 0.01;
constexpr Index max_repeats = 128, least_flattened = 9;

// Noise about zero has as much above as below, so what clipping cuts off tells what it leaves.
void warn_of_pedestal(Plane& plane, const std::string& name) {
  const auto pixels = plane.pixels.array();
  const auto below = (pixels < 0 && pixels > -infinity).select(-pixels, 0.0);
  const double cut = below.sum(), kept = (pixels > 0).select(pixels, 0.0).sum();
  if (!(cut > worrying_pedestal * kept)) return;
  // One value far below all light, such as -9999, marks missing pixels.
  if (const double mark = below.maxCoeff(); mark > kept && (below == 0 || below == mark).all()) return;
  plane.notes.warnings.push_back(fmt::format(
      "{}: clip keeps the positive half of the noise, as a pedestal with about {:.0f}% of the light, which "
      "makes the source seem larger; crop the image, or set the pixels outside the source to 0",
      name, 100 * std::min(cut / kept, 1.0)));
}

void check_pixels(Matrix& pixels, const std::string& name, bool clip) {
  for (Index row = 0; row < pixels.cols(); ++row) {
    for (Index column = 0; column < pixels.rows(); ++column) {
      double& value = pixels(column, row);
      if (clip && !(value >= 0)) value = 0;
      if (value >= 0 && value < infinity) continue;
      throw InputError(fmt::format(
          "{}: the pixel in row {} from the top, column {} is {}", name, row + 1, column + 1,
          value == infinity ? "infinite"
                            : fmt::format("{}; set clip = true to count NaN and negative pixels as 0",
                                          std::isnan(value) ? "NaN" : fmt::format("negative ({})", value))));
    }
  }
}

// A pixel whose sides are as two whole numbers is exactly a block of squares. False if there are none.
bool cut_into_squares(Matrix& pixels, double aspect) {
  for (Index across = 1; across <= std::min<Index>(max_repeats, largest_side / pixels.rows()); ++across) {
    const double exact = aspect * static_cast<double>(across), whole = std::round(exact);
    if (!(std::abs(whole / exact - 1) <= same_aspect && whole <= max_repeats)) continue;
    const auto down = static_cast<Index>(whole);
    if (down * pixels.cols() > largest_side) return false;
    pixels = Matrix(Matrix::NullaryExpr(across * pixels.rows(), down * pixels.cols(),
                                        [&](Index x, Index y) { return pixels(x / across, y / down); }));
    return true;
  }
  return false;
}

void make_pixels_square(Plane& plane, const std::string& name) {
  const auto [aspect, skew, source, width, aspect_in_0_2] = std::exchange(plane.shape, {});
  if (aspect_in_0_2 && std::abs(*aspect_in_0_2 - 1) > same_aspect) plane.notes.corrected_after_0_2 = true;
  if (std::abs(skew) <= same_aspect) {
    if (std::abs(aspect - 1) <= same_aspect) return;
    if (cut_into_squares(plane.pixels, aspect)) {
      plane.notes.corrected = true;
      if (aspect_in_0_2) plane.notes.corrected_after_0_2 = true;
      return;
    }
  }
  const std::string fault =
      fmt::format("{}: by {}, the pixels are not square: {}", name, source,
                  !std::isfinite(aspect) || aspect <= 0 ? "their sides cannot be compared"
                  : std::abs(skew) > same_aspect
                      ? fmt::format("their sides are as {:.6g} to 1, and meet at {:.6g} degrees", aspect,
                                    std::acos(skew) * 180 / pi)
                      : fmt::format("they are {:.6g} times as high as wide", aspect));
  if (std::abs(aspect - 1) <= nearly_square && std::abs(skew) <= nearly_square) {
    plane.notes.warnings.push_back(fault + "; they are taken as square, which aspect = 1 confirms");
    return;
  }
  throw InputError(fmt::format(
      "{}; resample the image, or set aspect (height over width) to 1 or to a simple ratio such as 1.5 that "
      "cuts it into at most {} squares a side",
      fault, largest_side));
}

// Wavefront codes such as HCIPy keep an image as one long row. A few pixels in a row may well be meant.
void check_for_flattening(Plane& plane, const std::string& name, ImageUse use) {
  const Index count = plane.pixels.size();
  if (std::min(plane.pixels.rows(), plane.pixels.cols()) > 1 || count < least_flattened) return;
  const Index side = std::lround(std::sqrt(count));
  const std::string doubt = fmt::format(
      "{}: its {} pixels lie in one dimension, as in a flattened array; reshape it to rows and columns{}",
      name, count, side * side == count ? fmt::format(", as in array.reshape({0}, {0})", side) : "");
  if (use == ImageUse::amplitude) throw InputError(doubt + ", or give a slit as a polygon in apertures");
  if (side * side == count) plane.notes.warnings.push_back(doubt + ", unless the source is a line");
}

}  // namespace

Plane as_source(Plane plane, const std::string& name, const SourceImageOptions& options) {
  check_for_flattening(plane, name, options.file.use);
  if (options.clip) warn_of_pedestal(plane, name);
  check_pixels(plane.pixels, name, options.clip);
  if (const double brightest = plane.pixels.maxCoeff(); brightest > 0) plane.pixels /= brightest;
  if (options.aspect) plane.shape = {*options.aspect, 0, "the key aspect"};
  make_pixels_square(plane, name);
  return plane;
}

Plane read_source_image(std::string_view bytes, const std::string& name, const SourceImageOptions& options) {
  return as_source(read_chosen_plane(bytes, name, options), name, options);
}

Plane read_chosen_plane(std::string_view bytes, const std::string& name, const SourceImageOptions& options) {
  const ImageStack stack = open_image(bytes, name, options.file);
  if (!options.plane && stack.mixed_channels > 0) ask_for_channel(name, stack.mixed_channels);
  if (!options.plane && stack.count > 1) {
    throw InputError(fmt::format("{}: {}; choose one with the key plane, from 0 to {}", name,
                                 stack.description, stack.count - 1));
  }
  const Index index = options.plane.value_or(0);
  // What is wrong with the file, such as planes that are stored as colours, says more than a missing plane.
  Plane plane = stack.read(std::min(index, stack.count - 1));
  if (index >= stack.count)
    throw InputError(
        fmt::format("{}: there is no plane {}; they run from 0 to {}", name, index, stack.count - 1));
  if (stack.mixed_channels > 0)
    plane.notes.warnings.push_back(fmt::format(
        "{}: plane counts through the file's {} channels too; choose one with the key channel, from 0, or "
        "confirm with channel = all",
        name, stack.mixed_channels));
  plane.used_keys = stack.used_keys;
  return plane;
}

}  // namespace subray
