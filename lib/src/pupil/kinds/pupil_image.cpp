#include "pupil/kinds/pupil_image.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "keys/axis_values.hpp"
#include "keys/image_keys.hpp"
#include "keys/units.hpp"

namespace subray {
namespace {

// The side of the masks that wavefront codes use.
constexpr Index max_mask_side = 2048;
// An open area that fills less of its expected width draws a warning: the QFI is then about 20% lower.
constexpr double least_fill = 0.9;
// Fainter pixels do not count for that warning, since padding may hold rounding errors or noise.
constexpr double faint_amplitude = 1e-3;

// The pixels from the first to the last that is above a level, along one axis.
struct LitRange {
  LitRange(const Vector& peaks, double level) : end(peaks.size()) {
    while (first < end && peaks[first] <= level) ++first;
    while (first < end && peaks[end - 1] <= level) --end;
    margin = first == end ? 0 : std::min(first, peaks.size() - end);
  }

  Index first = 0, end;
  Index margin = 0;  // the dark pixels that both sides have
};

// The full width in R that a FITS scale gives. Returns nullopt unless the file has one and the grid has a
// diameter.
std::optional<double> scaled_width(const PupilCards& cards, const Setting& file, const Settings& settings) {
  const Setting* given = settings.find(diameter_key);
  if (!cards.width || given == nullptr) return std::nullopt;
  const AxisValues diameters(*given, diameter_key, settings);
  if (diameters.least() != diameters.most())
    file.refuse(fmt::format(
        "{}: {} fixes the pupil's size, but diameter has several values; give pupil_width, the image's full "
        "width in R, to scale the pupil with diameter",
        file.text(), cards.width_keyword));
  const double width = 2 * *cards.width / diameters.most();
  if (const std::string rule = pupil_width_key.limits.broken_rule(width); !rule.empty())
    file.refuse(fmt::format("{}: by {} and diameter, the image's width in R {}; give pupil_width instead",
                            file.text(), cards.width_keyword, rule));
  // A header's rounding must not make an unpadded image a new input.
  return std::abs(width - pupil_width_key.fallback) < 1e-12 ? pupil_width_key.fallback : width;
}

// `fill` is the open area's larger side over the image's width.
double image_width(const PupilCards& cards, double fill, const Setting& file, const Settings& settings) {
  const double width = settings.number(pupil_width_key);
  if (settings.find(pupil_width_key) != nullptr) return width;
  if (const std::optional<double> scaled = scaled_width(cards, file, settings)) {
    settings.take_notes(file, {.corrected_after_0_2 = *scaled != width});
    if (const double diameters = fill * *scaled / 2;
        fill > 0 && (diameters < least_fill || diameters > 1 / least_fill))
      settings.warn(file, fmt::format("{}: by {}, the open area is {:.3g} times as wide as diameter, and is "
                                      "taken so; pupil_width = {:.6g} would make the two equal",
                                      file.text(), cards.width_keyword, diameters, 2 / fill));
    return *scaled;
  }
  if (fill > 0 && fill < least_fill)
    settings.warn(file, fmt::format("{}: the open area spans only {:.0f}% of the image, whose full width is "
                                    "taken as 2 R; if the rest is padding, set pupil_width = {:.6g}, or else "
                                    "confirm with pupil_width = 2",
                                    file.text(), 100 * fill, 2 / fill));
  return width;
}

}  // namespace

PupilImage read_pupil_image(const Setting& file, const Settings& settings) {
  const std::shared_ptr<const Plane> plane = read_plane(file, settings);
  const Matrix& pixels = plane->pixels;
  const std::string& contents = plane->pupil.contents;
  if (contents == "opd" || contents.ends_with("phase"))
    file.refuse(
        fmt::format("{}: its header says that it holds {}; save the amplitude, and give any phase as "
                    "aberration or as a mask in optics",
                    file.text(), in_quotes(contents)));

  const Vector across = pixels.rowwise().maxCoeff(), down = pixels.colwise().maxCoeff();
  const LitRange lit_across(across, faint_amplitude), lit_down(down, faint_amplitude);
  const auto columns = static_cast<double>(pixels.rows());
  const double fill = static_cast<double>(
                          std::max(lit_across.end - lit_across.first, lit_down.end - lit_down.first)) /
                      columns,
               half = image_width(plane->pupil, fill, file, settings) / 2;

  // The quadrature sets its orders by the image's box, so padding would make it too coarse.
  const Index left = LitRange(across, 0).margin, top = LitRange(down, 0).margin,
              width = pixels.rows() - 2 * left, height = pixels.cols() - 2 * top;
  if (std::max(width, height) > max_mask_side)
    file.refuse(fmt::format("at {0} x {1} without its dark margin, it is past the limit of {2} x {2}", width,
                            height, max_mask_side));
  PixelImage image{{plane, &pixels},
                   half * static_cast<double>(width) / columns,
                   half * static_cast<double>(height) / columns};
  if (width * height < pixels.size())
    image.values = std::make_shared<Matrix>(pixels.block(left, top, width, height));
  if (contents.ends_with("intensity") && (pixels.array() > 0 && pixels.array() < 1).any()) {
    image.values = std::make_shared<Matrix>(image.values->cwiseSqrt());
    settings.take_notes(file, {.corrected_after_0_2 = true});
  }
  if (plane->phases.isZero(0)) return {image};
  return {image,
          PixelImage{{plane, &plane->phases}, half, half * static_cast<double>(pixels.cols()) / columns}};
}

double mask_image_width(const PupilCards& cards, const Setting& file, const Settings& mask,
                        const Settings& grid) {
  for (const Settings* settings : {&mask, &grid}) {
    if (settings->find(pupil_width_key) != nullptr) return settings->number(pupil_width_key);
  }
  return scaled_width(cards, file, grid).value_or(pupil_width_key.fallback);
}

}  // namespace subray
