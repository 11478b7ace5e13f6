#include "formats/images/colour.hpp"

namespace subray {
namespace {

// Relative to the strongest colour. Noise and the rounding of a single tint stay under it.
constexpr double other_hue = 0.15;

}  // namespace

Plane luminance(const Channels& channels, const std::string& file, const ImageOptions& options) {
  if (options.palette == false && channels.colour)
    throw InputError(file +
                     ": palette = false asks for the numbers behind a palette, but this picture has none");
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
  if (channels.from_palette) {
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
