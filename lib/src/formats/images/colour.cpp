#include "formats/images/colour.hpp"

#include "formats/tables/text/table_doubt.hpp"

namespace subray {
namespace {

// Relative to the strongest colour. Noise and the rounding of a single tint stay under it.
constexpr double other_hue = 0.15;

template <class Test>
bool holds_everywhere(const Channels& channels, const Test& test) {
  for (Index y = 0; y < channels.height; ++y) {
    for (Index x = 0; x < channels.width; ++x) {
      if (!test(x, y)) return false;
    }
  }
  return true;
}

Plane grey_counts(const Channels& channels, const std::string& file, const ImageOptions& options) {
  const std::string advice =
      channels.palette_index
          ? "; set palette = false if the stored numbers are the counts"
          : std::string("; choose the channel that holds the counts with the key channel, from 0") +
                (channels.planar ? ", or set channel = all if each is a frame" : "");
  if (!is_grey(channels))
    throw TableDoubt(file + ": the picture is in colour (RGB), and counts must be grey", advice);
  const int alpha = channels.colour ? 3 : 1;
  const auto evenly_opaque = [&](Index x, Index y) {
    return channels.sample(x, y, alpha) > 0 && channels.sample(x, y, alpha) == channels.sample(0, 0, alpha);
  };
  if (channels.alpha && !holds_everywhere(channels, evenly_opaque))
    throw TableDoubt(file + ": the picture has transparent parts (alpha), and counts must be opaque", advice);

  Plane plane{Matrix::NullaryExpr(channels.width, channels.height,
                                  [&](Index x, Index y) { return channels.sample(x, y, 0); })};
  plane.notes.corrected_after_0_2 = channels.colour || channels.alpha;
  const auto as_stored = [&](Index x, Index y) { return plane.pixels(x, y) == channels.palette_index(x, y); };
  if (!channels.palette_index || options.palette || holds_everywhere(channels, as_stored)) return plane;
  const std::string doubt = file + ": the shades of the picture's palette are not its stored numbers",
                    either = advice + ", or palette = true if the shades are";
  if (channels.palette_for_display) throw TableDoubt(doubt, either);
  plane.notes.warnings.push_back(doubt + ", and the shades are taken" + either);
  return plane;
}

}  // namespace

bool is_grey(const Channels& channels) {
  return !channels.colour || holds_everywhere(channels, [&](Index x, Index y) {
    const double red = channels.sample(x, y, 0), green = channels.sample(x, y, 1),
                 blue = channels.sample(x, y, 2);
    return (red == green && green == blue) || (std::isnan(red) && std::isnan(green) && std::isnan(blue));
  });
}

Plane luminance(const Channels& channels, const std::string& file, const ImageOptions& options) {
  if (options.palette == false && channels.colour)
    throw InputError(file +
                     ": palette = false asks for the numbers behind a palette, but this picture has none");
  if (options.use == ImageUse::counts) return grey_counts(channels, file, options);
  const auto for_each_colour = [&](const auto& visit) {
    for (Index y = 0; y < channels.height; ++y) {
      for (Index x = 0; x < channels.width; ++x) {
        const auto at = [&](int channel) { return channels.sample(x, y, channel); };
        visit(x, y, channels.colour ? Eigen::Vector3d(at(0), at(1), at(2)) : Eigen::Vector3d::Constant(at(0)),
              channels.alpha ? at(channels.colour ? 3 : 1) : 1.0);
      }
    }
  };
  Plane plane{Matrix(channels.width, channels.height)};
  Eigen::Vector3d strongest = Eigen::Vector3d::Zero();
  bool grey = true;
  for_each_colour([&](Index x, Index y, const Eigen::Vector3d& rgb, double opacity) {
    plane.pixels(x, y) = opacity * (channels.colour ? 2126 * rgb[0] + 7152 * rgb[1] + 722 * rgb[2] : rgb[0]);
    if (opacity == 0 || !channels.colour) return;
    grey = grey && rgb[0] == rgb[1] && rgb[1] == rgb[2];
    if (rgb.squaredNorm() > strongest.squaredNorm()) strongest = rgb;
  });
  if (grey || options.palette == true) return plane;
  if (channels.palette_index) {
    plane.notes.warnings.push_back(
        file +
        ": the picture has a palette of colours, and their luminance is taken as the brightness; set "
        "palette = false if the stored numbers are the data, or palette = true if the colours are");
    return plane;
  }
  const Eigen::Vector3d tint = strongest.normalized();
  double farthest = 0;
  for_each_colour([&](Index, Index, const Eigen::Vector3d& rgb, double opacity) {
    if (opacity != 0) farthest = std::max(farthest, (rgb - rgb.dot(tint) * tint).squaredNorm());
  });
  if (farthest > other_hue * other_hue * strongest.squaredNorm()) {
    plane.notes.warnings.push_back(
        file +
        ": the picture has several hues, as in a colour map, whose luminance is not the brightness that it "
        "shows; save the data in grey, FITS or .npy, or set palette = true if the colours are the light");
  }
  return plane;
}

}  // namespace subray
