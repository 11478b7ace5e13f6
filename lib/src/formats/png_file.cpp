// The stored values, with no gamma correction: scientific cameras store counts. Colour counts by its Rec. 709
// luminance, and alpha multiplies it.
#include <fmt/format.h>
#include <png.h>

#include <cstring>

#include "base/errors.hpp"
#include "formats/matrix_files.hpp"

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
bool decode_png(PngReading& reading) {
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
  png_read_png(reading.png, reading.info, PNG_TRANSFORM_EXPAND, nullptr);
  return true;
}

}  // namespace

Matrix read_png(std::string_view bytes, const std::string& file) {
  // Width and height stand at fixed places, and are checked before any memory is spent.
  const auto number_at = [&](size_t at) {
    return png_get_uint_32(reinterpret_cast<png_const_bytep>(bytes.data() + at));
  };
  if (bytes.size() >= 24) check_image_size(file, number_at(16), number_at(20));
  PngReading reading{bytes};
  if (!decode_png(reading))
    throw InputError(fmt::format("{}: the PNG file is damaged ({})", file, reading.error));

  const int channels = png_get_channels(reading.png, reading.info);
  const bool deep = png_get_bit_depth(reading.png, reading.info) == 16;
  Matrix pixels(png_get_image_width(reading.png, reading.info),
                png_get_image_height(reading.png, reading.info));
  for (Index row = 0; row < pixels.cols(); ++row) {
    const png_const_bytep samples = png_get_rows(reading.png, reading.info)[row];
    for (Index column = 0; column < pixels.rows(); ++column) {
      const auto channel = [&](int which) -> double {
        const Index at = column * channels + which;
        return deep ? 256 * samples[2 * at] + samples[2 * at + 1] : samples[at];
      };
      const double light =
          channels < 3 ? channel(0) : 2126 * channel(0) + 7152 * channel(1) + 722 * channel(2);
      pixels(column, row) = channels % 2 == 0 ? light * channel(channels - 1) : light;
    }
  }
  return pixels;
}

}  // namespace subray
