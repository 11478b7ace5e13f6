// The planes of one image of a FITS file.
#include <fmt/ranges.h>

#include <numeric>

#include "base/words.hpp"
#include "formats/images/fits_reader.hpp"

namespace subray {
namespace {

Origin fits_origin(const FitsReader& reader) {
  const std::string given = reader.text("ROWORDER"), order = lower_case(given);
  if (order.empty() || order == "bottom-up") return Origin::lower;
  if (order == "top-down") return Origin::upper;
  throw InputError(fmt::format("{}: ROWORDER is {}, not TOP-DOWN or BOTTOM-UP; set origin to upper or lower",
                               reader.file(), in_quotes(given)));
}

}  // namespace

ImageStack open_fits(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  const auto reader = std::make_shared<FitsReader>(bytes, file, options.is_mapped);
  const FitsHdus images = reader->find_hdus({"an image", "images"}, [&] { return !reader->axes().empty(); });
  const std::vector<std::string> warnings = reader->choose_hdu(images, options.hdu);
  std::vector<LONGLONG> lengths = reader->axes();
  const std::string cube = fmt::format("the FITS image is a cube of {}", fmt::join(lengths, " x "));
  if (lengths.size() < 2) lengths.push_back(1);

  // The numbers of the axes that count, from 1.
  std::vector<int> axes(lengths.size());
  std::iota(axes.begin(), axes.end(), 1);
  for (size_t i = axes.size(); i-- > 0 && axes.size() > 2;) {
    if (lengths[i] == 1) axes.erase(axes.begin() + static_cast<std::ptrdiff_t>(i));
  }
  if (axes.size() > 3) throw InputError(fmt::format("{}: {}; save one plane of it", file, cube));
  const Index width = lengths[axes[0] - 1], height = lengths[axes[1] - 1];
  check_image_size(file, width, height);

  const Origin origin = options.origin ? *options.origin : fits_origin(*reader);
  const PixelShape shape =
      reader->axes().size() > 1 ? fits_pixel_shape(*reader, axes[0], axes[1]) : PixelShape{};
  const auto read = [=](Index index) {
    Plane plane{reader->pixels(width, height, index), shape, {warnings}};
    if (options.use == ImageUse::amplitude) plane.pupil = fits_pupil_cards(*reader, shape, width, index);
    turn_upright(plane.pixels, origin);
    plane.notes.corrected = origin == Origin::upper && plane.pixels != plane.pixels.rowwise().reverse();
    return plane;
  };
  return {axes.size() > 2 ? static_cast<Index>(lengths[axes[2] - 1]) : 1, read, cube};
}

}  // namespace subray
