// The pages of a TIFF file, as a viewer shows them.
#include <array>

#include "formats/images/colour.hpp"
#include "formats/images/tiff_reader.hpp"

namespace subray {
namespace {

// Whether the sample after the grey or the colours is an opacity that has yet to be applied.
bool has_tiff_alpha(const TiffReader& reader, size_t extra, bool colour) {
  if (extra == 0) return false;
  uint16_t count = 0;
  const uint16_t* kinds = nullptr;
  TIFFGetField(reader.handle(), TIFFTAG_EXTRASAMPLES, &count, &kinds);
  const int kind = count > 0 ? kinds[0] : EXTRASAMPLE_UNSPECIFIED;
  if (!colour && (extra > 1 || kind == EXTRASAMPLE_UNSPECIFIED))
    throw InputError(reader.file() +
                     ": the TIFF file has several channels that are not colours; save one of them");
  return kind == EXTRASAMPLE_UNASSALPHA;
}

Plane tiff_light(const TiffReader& reader, const ImageOptions& options) {
  const std::string& file = reader.file();
  auto model = reader.tag<uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  if (model == PHOTOMETRIC_YCBCR && reader.tag<uint16_t>(TIFFTAG_COMPRESSION, 0) == COMPRESSION_JPEG) {
    TIFFSetField(reader.handle(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
    model = PHOTOMETRIC_RGB;
  }
  if (model > PHOTOMETRIC_PALETTE)
    throw InputError(
        fmt::format("{}: the TIFF file is not in grey, RGB or a palette (its photometric interpretation is "
                    "{}); save it in grey",
                    file, model));
  const bool colour = model == PHOTOMETRIC_RGB;
  if (options.palette == false) model = PHOTOMETRIC_MINISBLACK;
  std::vector<Matrix> samples = reader.samples();
  if (colour && samples.size() < 3) reader.damaged();
  Channels channels{samples[0].rows(),
                    samples[0].cols(),
                    colour,
                    has_tiff_alpha(reader, samples.size() - (colour ? 3 : 1), colour),
                    false,
                    [&](Index x, Index y, int channel) { return samples[channel](x, y); }};
  if (colour || model == PHOTOMETRIC_MINISBLACK) return luminance(channels, file, options);

  const int bits = reader.tag<uint16_t>(TIFFTAG_BITSPERSAMPLE, 1);
  if (reader.tag<uint16_t>(TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT) != SAMPLEFORMAT_UINT)
    throw InputError(file +
                     ": the TIFF file has a palette, or is min-is-white, but its signed samples have no "
                     "black; set palette = false to take them as stored");
  if (model == PHOTOMETRIC_PALETTE) {
    std::array<const uint16_t*, 3> map{};
    if (bits > 16 || TIFFGetField(reader.handle(), TIFFTAG_COLORMAP, map.data(), &map[1], &map[2]) == 0)
      reader.damaged();
    channels.colour = channels.from_palette = true;
    channels.sample = [&](Index x, Index y, int channel) -> double {
      return channel < 3 ? map[channel][static_cast<size_t>(samples[0](x, y))] : samples[1](x, y);
    };
    return luminance(channels, file, options);
  }
  samples[0] = std::ldexp(1, bits) - 1 - samples[0].array();
  Plane plane = luminance(channels, file, options);
  // ImageJ marks an inverted display in this way, over data that are not inverted.
  if (!options.palette) {
    plane.notes.warnings.push_back(file +
                                   ": the TIFF file is min-is-white, so its lowest numbers are taken as the "
                                   "brightest; set palette = false "
                                   "if the stored numbers are the data, or palette = true if the shades are");
  }
  return plane;
}

Plane read_tiff_page(const TiffReader& reader, const ImageOptions& options) {
  Plane plane = tiff_light(reader, options);
  const double across = reader.tag<float>(TIFFTAG_XRESOLUTION, 0),
               down = reader.tag<float>(TIFFTAG_YRESOLUTION, 0);
  if (across > 0 && down > 0) plane.shape = {across / down, 0, "its XResolution and YResolution"};
  if (options.origin) {
    turn_upright(plane.pixels, *options.origin);
    return plane;
  }
  // 1 to 4 have the first pixel at the top left, then clockwise; 5 to 8 likewise, with columns for rows.
  const int orientation = reader.tag<uint16_t>(TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT),
            corner = (orientation - 1) % 4;
  if (orientation > ORIENTATION_BOTLEFT) {
    plane.pixels.transposeInPlace();
    plane.shape.aspect = 1 / plane.shape.aspect;
  }
  if (corner == 1 || corner == 2) plane.pixels.colwise().reverseInPlace();
  turn_upright(plane.pixels, corner < 2 ? Origin::upper : Origin::lower);
  return plane;
}

}  // namespace

ImageStack open_tiff(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  const auto reader = std::make_shared<TiffReader>(bytes, file);
  const std::vector<uint64_t> pages = reader->pages();
  const auto read = [=](Index index) {
    reader->turn_to(pages[index]);
    return read_tiff_page(*reader, options);
  };
  return {std::ssize(pages), read, fmt::format("the TIFF file has {} pages", pages.size())};
}

}  // namespace subray
