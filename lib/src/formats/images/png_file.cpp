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

uint32_t png_number(std::string_view bytes, size_t at) {
  return png_get_uint_32(reinterpret_cast<png_const_bytep>(bytes.data() + at));
}

// libpng would give the first frame alone.
void refuse_animation(std::string_view bytes, const std::string& file) {
  for (size_t at = 8; at + 12 <= bytes.size(); at += 12 + size_t{png_number(bytes, at)}) {
    if (bytes.substr(at + 4, 4) == "acTL" && png_number(bytes, at + 8) > 1)
      throw InputError(file + ": an animated PNG is not read; save its frames as TIFF, FITS or .npy");
  }
}

// A row for each index: red, green, blue and alpha.
Eigen::Matrix<double, 256, 4> png_palette(const PngReading& reading) {
  Eigen::Matrix<double, 256, 4> entries = Eigen::RowVector4d(0, 0, 0, 255).replicate(256, 1);
  png_colorp colours = nullptr;
  png_bytep opacities = nullptr;
  int count = 0, transparent = 0;
  png_get_PLTE(reading.png, reading.info, &colours, &count);
  png_get_tRNS(reading.png, reading.info, &opacities, &transparent, nullptr);
  for (int i = 0; i < count; ++i) entries.row(i).head(3) << colours[i].red, colours[i].green, colours[i].blue;
  for (int i = 0; i < transparent; ++i) entries(i, 3) = opacities[i];
  return entries;
}

// `only` is a channel to take alone.
Plane read_png(std::string_view bytes, const std::string& file, const ImageOptions& options,
               std::optional<Index> only) {
  // Width, height, depth and colour type stand at fixed places. The size is checked before memory is spent.
  if (bytes.size() >= 24) check_image_size(file, png_number(bytes, 16), png_number(bytes, 20));
  const bool palette = bytes.size() > 25 && bytes[25] == PNG_COLOR_TYPE_PALETTE,
             counts = options.use == ImageUse::counts;
  PngReading reading{bytes};
  // Expanding turns a transparent colour into alpha, but also stretches 1, 2 or 4 bits to 8.
  if (!decode_png(reading, palette || counts ? PNG_TRANSFORM_PACKING : PNG_TRANSFORM_EXPAND))
    throw InputError(fmt::format("{}: the PNG file is damaged ({})", file, reading.error));

  const int count = png_get_channels(reading.png, reading.info);
  const bool deep = png_get_bit_depth(reading.png, reading.info) == 16,
             transparent = png_get_valid(reading.png, reading.info, PNG_INFO_tRNS) != 0;
  png_bytepp rows = png_get_rows(reading.png, reading.info);
  const auto stored = [&](Index column, Index row, int channel) -> double {
    const Index at = column * count + only.value_or(channel);
    return deep ? 256 * rows[row][2 * at] + rows[row][2 * at + 1] : rows[row][at];
  };
  Channels channels{png_number(bytes, 16), png_number(bytes, 20), !only && count > 2, !only && count % 2 == 0,
                    stored};
  if (palette && options.palette != false) {
    channels.colour = true;
    channels.alpha = transparent;
    channels.palette_index = [&](Index x, Index y) { return stored(x, y, 0); };
    channels.sample = [rows, entries = png_palette(reading)](Index x, Index y, int channel) {
      return entries(rows[y][x], channel);
    };
  }
  Plane plane = luminance(channels, file, options);
  if (counts && (transparent || bytes[24] < 8)) plane.notes.corrected_after_0_2 = true;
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
  refuse_animation(bytes, file);
  const int type = bytes.size() > 25 ? static_cast<unsigned char>(bytes[25]) : PNG_COLOR_TYPE_GRAY;
  const Index count = type == PNG_COLOR_TYPE_RGB_ALPHA    ? 4
                      : type == PNG_COLOR_TYPE_RGB        ? 3
                      : type == PNG_COLOR_TYPE_GRAY_ALPHA ? 2
                                                          : 1;
  if (!options.channel || count == 1) return {1, [=](Index) { return read_png(bytes, file, options, {}); }};
  const std::set<Index> chosen = chosen_indices("channel", *options.channel, first_indices(count), file);
  return {.count = std::ssize(chosen),
          .read = [=](Index index) { return read_png(bytes, file, options, *chosen.begin() + index); },
          .description = fmt::format("the PNG file has {} channels", count),
          .used_keys = {"channel"}};
}

}  // namespace subray
