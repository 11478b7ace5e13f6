// PNG, through libpng.
#include <fmt/format.h>
#include <png.h>

#include <cstring>

#include "base/errors.hpp"
#include "formats/images/colour.hpp"

namespace subray {
namespace {

struct PngReading {
  std::string_view rest;
  std::string error = "out of memory";
  png_structp png = nullptr;
  png_infop info = nullptr;

  ~PngReading() { png_destroy_read_struct(&png, &info, nullptr); }
};

// libpng reports an error by longjmp, so nothing with a destructor may live in here.
bool decode_png(PngReading& reading, int transforms) {
  const auto on_error = [](png_structp png, png_const_charp message) {
    static_cast<PngReading*>(png_get_error_ptr(png))->error = message;
    png_longjmp(png, 1);
  };
  const auto on_read = [](png_structp png, png_bytep to, size_t count) {
    std::string_view& rest = static_cast<PngReading*>(png_get_io_ptr(png))->rest;
    if (count > rest.size()) png_error(png, "it ends too early");
    std::memcpy(to, rest.data(), count);
    rest.remove_prefix(count);
  };
  reading.png =
      png_create_read_struct(PNG_LIBPNG_VER_STRING, &reading, on_error, [](png_structp, png_const_charp) {});
  reading.info = png_create_info_struct(reading.png);
  if (reading.info == nullptr) return false;
  if (setjmp(png_jmpbuf(reading.png)) != 0) return false;
  png_set_read_fn(reading.png, &reading, on_read);
  png_read_png(reading.png, reading.info, transforms, nullptr);
  return true;
}

Plane read_png(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  // Width and height stand at fixed places, and are checked before any memory is spent.
  const auto number_at = [&](size_t at) {
    return png_get_uint_32(reinterpret_cast<png_const_bytep>(bytes.data() + at));
  };
  if (bytes.size() >= 24) check_image_size(file, number_at(16), number_at(20));
  const bool palette = bytes.size() > 25 && bytes[25] == PNG_COLOR_TYPE_PALETTE;
  PngReading reading{bytes};
  if (!decode_png(reading,
                  palette && options.palette == false ? PNG_TRANSFORM_PACKING : PNG_TRANSFORM_EXPAND))
    throw InputError(fmt::format("{}: the PNG file is damaged ({})", file, reading.error));

  const int channels = png_get_channels(reading.png, reading.info);
  const bool deep = png_get_bit_depth(reading.png, reading.info) == 16;
  png_bytepp rows = png_get_rows(reading.png, reading.info);
  const auto sample = [&](Index column, Index row, int channel) -> double {
    const Index at = column * channels + channel;
    return deep ? 256 * rows[row][2 * at] + rows[row][2 * at + 1] : rows[row][at];
  };
  Plane plane = luminance({number_at(16), number_at(20), channels > 2, channels % 2 == 0, palette, sample},
                          file, options);
  turn_upright(plane.pixels, options.origin.value_or(Origin::upper));
  const double across = png_get_x_pixels_per_meter(reading.png, reading.info),
               down = png_get_y_pixels_per_meter(reading.png, reading.info);
  // Densities are rounded to whole numbers; a bare ratio is not.
  const double ratio = png_get_pixel_aspect_ratio(reading.png, reading.info);
  if (ratio > 0 && (across == 0 || std::abs(across - down) > 1))
    plane.shape = {1 / ratio, 0, "its pHYs chunk"};
  return plane;
}

}  // namespace

ImageStack open_png(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  return {1, [=](Index) { return read_png(bytes, file, options); }};
}

}  // namespace subray
