// The planes of a TIFF file, as a viewer shows them.
#include <algorithm>
#include <array>
#include <utility>

#include "formats/images/colour.hpp"
#include "formats/images/tiff_layout.hpp"
#include "formats/tables/text/table_doubt.hpp"

namespace subray {
namespace {

// An open file, with the planes that the keys chose.
struct TiffStack {
  TiffStack(std::string_view bytes, const std::string& file) : reader(bytes, file) {}

  TiffReader reader;
  Index samples = reader.tag<uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1);  // of a pixel, on the first page
  TiffLayout layout = {};
};

bool is_planar(const TiffReader& reader) {
  return reader.tag<uint16_t>(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) == PLANARCONFIG_SEPARATE;
}

int first_extra_sample(const TiffReader& reader) {
  uint16_t count = 0;
  const uint16_t* kinds = nullptr;
  TIFFGetField(reader.handle(), TIFFTAG_EXTRASAMPLES, &count, &kinds);
  return count > 0 ? kinds[0] : EXTRASAMPLE_UNSPECIFIED;
}

int tiff_colour_model(const TiffReader& reader) {
  const int model = reader.tag<uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  if (model == PHOTOMETRIC_YCBCR && reader.tag<uint16_t>(TIFFTAG_COMPRESSION, 0) == COMPRESSION_JPEG) {
    TIFFSetField(reader.handle(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
    return PHOTOMETRIC_RGB;
  }
  if (model > PHOTOMETRIC_PALETTE)
    throw InputError(
        fmt::format("{}: the TIFF file is not in grey, RGB or a palette (its photometric interpretation is "
                    "{}); save it in grey",
                    reader.file(), model));
  return model;
}

// `channels` has the stored numbers.
Plane palette_light(const TiffReader& reader, Channels channels, const ImageOptions& options) {
  const int bits = reader.tag<uint16_t>(TIFFTAG_BITSPERSAMPLE, 1);
  std::array<const uint16_t*, 3> map{};
  if (bits > 16 || TIFFGetField(reader.handle(), TIFFTAG_COLORMAP, map.data(), &map[1], &map[2]) == 0)
    reader.damaged();
  // An 8-bit shade v is stored as 256 v or 257 v, and by some old programs as v.
  const bool widened =
      options.use == ImageUse::counts && bits <= 8 && *std::max_element(map[0], map[0] + (1 << bits)) > 255;
  const auto stored = channels.sample;
  channels.colour = true;
  channels.palette_for_display = channels.palette_for_display || bits > 8;
  channels.palette_index = [&](Index x, Index y) { return stored(x, y, 0); };
  channels.sample = [&](Index x, Index y, int channel) -> double {
    if (channel == 3) return stored(x, y, 1);
    return map[channel][static_cast<size_t>(stored(x, y, 0))] >> (widened ? 8 : 0);
  };
  return luminance(channels, reader.file(), options);
}

Plane calibrated_light(const Matrix& stored, const std::function<double(double)>& calibration, bool is_signed,
                       const ImageOptions& options) {
  // ImageJ holds a signed sample with 32768 added, and calibrates that.
  Plane plane{stored.unaryExpr([&](double value) { return calibration(is_signed ? value + 32768 : value); })};
  // A gain alone changes nothing in an image that is normalised.
  const double gain = options.use == ImageUse::counts ? 1 : plane.pixels.maxCoeff() / stored.maxCoeff();
  plane.notes.corrected_after_0_2 = !(gain > 0 && plane.pixels.isApprox(gain * stored, 1e-14));
  return plane;
}

Plane tiff_light(TiffStack& stack, const TiffPlane& place, const ImageOptions& options) {
  TiffReader& reader = stack.reader;
  const std::string& file = reader.file();
  const int model = tiff_colour_model(reader), extra = first_extra_sample(reader),
            bits = reader.tag<uint16_t>(TIFFTAG_BITSPERSAMPLE, 1),
            format = reader.tag<uint16_t>(TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT);
  const Index stored = reader.tag<uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1), count = place.sample ? 1 : stored;
  if (place.sample && stored != stack.samples)
    throw InputError(fmt::format("{}: one page has {} channels and another {}; save each image as a page",
                                 file, stack.samples, stored));
  const bool colour = model == PHOTOMETRIC_RGB && !place.sample, counts = options.use == ImageUse::counts;
  if (colour ? count < 3 || count > 4 : count > 2 || (count == 2 && extra == EXTRASAMPLE_UNSPECIFIED))
    ask_for_channel(file, count);
  std::vector<Matrix> samples = reader.samples(place.sample.value_or(0), count, place.shift);
  // An associated alpha has been applied already.
  const bool alpha =
      count % 2 == 0 && (extra == EXTRASAMPLE_UNASSALPHA || (counts && extra == EXTRASAMPLE_ASSOCALPHA));
  const Channels channels{.width = samples[0].rows(),
                          .height = samples[0].cols(),
                          .colour = colour,
                          .alpha = alpha,
                          .sample = [&](Index x, Index y, int channel) { return samples[channel](x, y); },
                          .palette_for_display = !stack.layout.imagej.empty(),
                          .planar = is_planar(reader)};
  if (!counts && channels.planar && stack.layout.from_array && !options.palette && !is_grey(channels))
    throw InputError(fmt::format(
        "{}: the file has {} channels of planar RGB, which is also how tifffile saves a stack of {} images; "
        "choose one with the key channel, from 0, or set palette = true if they are colours",
        file, count, count));

  const bool shaded = model == PHOTOMETRIC_PALETTE || model == PHOTOMETRIC_MINISWHITE;
  // ImageJ calibrates only whole numbers in grey, and never the shades in which it shows them.
  if (count == 1 && bits <= 16 && format != SAMPLEFORMAT_IEEEFP && !(shaded && options.palette == true)) {
    if (const auto calibration = imagej_calibration(stack.layout.imagej, file)) {
      Plane plane =
          calibrated_light(samples[0], calibration, format == SAMPLEFORMAT_INT && bits == 16, options);
      plane.notes.corrected_after_0_2 = plane.notes.corrected_after_0_2 || (shaded && !options.palette);
      return plane;
    }
  }
  if (!shaded || options.palette == false) return luminance(channels, file, options);
  if (format != SAMPLEFORMAT_UINT)
    throw InputError(file +
                     ": the TIFF file has a palette, or is min-is-white, but its signed samples have no "
                     "black; set palette = false to take them as stored");
  if (model == PHOTOMETRIC_PALETTE) return palette_light(reader, channels, options);

  samples[0] = std::ldexp(1, bits) - 1 - samples[0].array();
  Plane plane = luminance(channels, file, options);
  if (options.palette) return plane;
  // ImageJ marks an inverted display in this way, over data that are not inverted.
  const std::string doubt =
      file + ": the TIFF file is min-is-white, so its lowest numbers are shown as the brightest";
  const char* advice =
      "; set palette = false if the stored numbers are the data, or palette = true if the shades are";
  if (counts && channels.palette_for_display) throw TableDoubt(doubt, advice);
  plane.notes.warnings.push_back(doubt + ", and taken so" + advice);
  return plane;
}

PixelShape tiff_pixel_shape(const TiffStack& stack, const TiffPlane& place) {
  const double across = stack.reader.tag<float>(TIFFTAG_XRESOLUTION, 0),
               down = stack.reader.tag<float>(TIFFTAG_YRESOLUTION, 0);
  const double by_resolution = across > 0 && down > 0 ? across / down : 1;
  const TiffLayout& layout = stack.layout;
  PixelShape shape = layout.shapes.empty() ? PixelShape{} : layout.shapes[place.image];
  if (shape.source.empty()) {
    shape.aspect = by_resolution;
    shape.source = "its XResolution and YResolution";
  }
  if (const auto x = layout.imagej.find("unit"); x != layout.imagej.end()) {
    const double metres = metres_per(x->second);
    if (metres > 0 && across > 0) shape.width = metres / across;
    if (const auto y = layout.imagej.find("yunit"); y != layout.imagej.end() && x->second != y->second)
      shape.aspect *= metres_per(y->second) / metres;
  }
  // Resolutions are stored in single precision.
  if (!(std::abs(shape.aspect / by_resolution - 1) < 1e-6)) shape.aspect_in_0_2 = by_resolution;
  return shape;
}

Plane read_tiff_plane(TiffStack& stack, const TiffPlane& place, const ImageOptions& options) {
  stack.reader.turn_to(place.page);
  const TiffReader& reader = stack.reader;
  Plane plane = tiff_light(stack, place, options);
  plane.shape = tiff_pixel_shape(stack, place);
  std::ranges::copy(stack.layout.warnings, std::back_inserter(plane.notes.warnings));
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

std::set<Index> values_of(const std::vector<TiffPlane>& planes, Index TiffPlane::*axis) {
  std::set<Index> values;
  for (const TiffPlane& plane : planes) values.insert(plane.*axis);
  return values;
}

// tifffile saves an array of three or four frames as one picture in planar RGB. A picture with colour is no
// frame, and one without is a single frame.
bool has_frames_as_colours(TiffStack& tiff) {
  if (!tiff.layout.from_array || tiff.layout.names_channels || tiff.layout.planes.size() > 1 ||
      tiff.samples < 3 || !is_planar(tiff.reader) || tiff_colour_model(tiff.reader) != PHOTOMETRIC_RGB)
    return false;
  const std::vector<Matrix> colours = tiff.reader.samples(0, 3, 0);
  return colours[0] != colours[1] || colours[1] != colours[2];
}

// Keeps the planes that the keys channel and slice choose. Channels are pages if the description says so, and
// otherwise the samples of a pixel.
void choose_planes(TiffStack& tiff, ImageOptions options, ImageStack& stack) {
  const std::string& file = tiff.reader.file();
  std::vector<TiffPlane>& planes = tiff.layout.planes;
  const std::set<Index> channels = values_of(planes, &TiffPlane::channel),
                        slices = values_of(planes, &TiffPlane::slice);
  if (!options.slice && slices.size() > 1 && planes.size() > slices.size() * channels.size())
    tiff.layout.warnings.push_back(fmt::format(
        "{}: the file has {} z slices at each of several times, and all are counted in its own order; choose "
        "one with the key slice, from 0, or confirm with slice = all",
        file, slices.size()));
  const auto keep = [&](std::string_view key, Index choice, const std::set<Index>& present,
                        Index TiffPlane::*axis) {
    const std::set<Index> chosen = chosen_indices(key, choice, present, file);
    std::erase_if(planes, [&](const TiffPlane& plane) { return !chosen.contains(plane.*axis); });
    stack.used_keys.insert(key);
  };
  if (options.slice && slices.size() > 1) keep("slice", *options.slice, slices, &TiffPlane::slice);
  const Index samples = tiff.samples;
  if (!options.channel && options.use == ImageUse::counts && has_frames_as_colours(tiff)) {
    options.channel = every_index;
    tiff.layout.warnings.push_back(fmt::format(
        "{}: tifffile saved this array as planar RGB, and its {} planes are taken as frames; channel = all "
        "confirms that, and a number from 0 takes one colour",
        file, samples));
  }
  if (!options.channel) {
    if (channels.size() > 1) stack.mixed_channels = std::ssize(channels);
  } else if (channels.size() > 1 || (samples == 1 && !channels.contains(0))) {
    keep("channel", *options.channel, channels, &TiffPlane::channel);
  } else if (samples > 1) {
    const std::set<Index> chosen = chosen_indices("channel", *options.channel, first_indices(samples), file);
    if (static_cast<double>(planes.size() * chosen.size()) > max_tiff_planes)
      throw InputError(
          fmt::format("{}: its channels are past the limit of {} planes", file, max_tiff_planes));
    for (TiffPlane plane : std::exchange(planes, {})) {
      for (const Index sample : chosen) {
        plane.sample = sample;
        planes.push_back(plane);
      }
    }
    stack.used_keys.insert("channel");
  }
  if (planes.empty()) throw InputError(file + ": the file holds no plane of this channel and slice");
}

}  // namespace

ImageStack open_tiff(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  const auto tiff = std::make_shared<TiffStack>(bytes, file);
  const std::vector<TiffReader::Page> pages = tiff->reader.pages();
  tiff->reader.turn_to(pages[0].start);
  TiffLayout plain = plain_layout(pages);
  if (options.metadata != false && tiff->reader.lost_tags())
    refuse_description(file, "the TIFF file is damaged or cut short, and has lost some of its tags");
  tiff->layout = options.metadata == false ? plain : described_layout(tiff->reader, pages);

  ImageStack stack;
  if (tiff->layout.described) stack.used_keys.insert("metadata");
  choose_planes(*tiff, options, stack);
  stack.count = std::ssize(tiff->layout.planes);
  stack.description = fmt::format("the TIFF file has {} images", stack.count);
  stack.read = [tiff, options, by_page = std::move(plain.planes)](Index index) {
    const TiffPlane& place = tiff->layout.planes[index];
    Plane plane = read_tiff_plane(*tiff, place, options);
    // Version 0.2.0 counted the pages as they are stored.
    if (index < std::ssize(by_page) && by_page[index].page != place.page)
      plane.notes.corrected_after_0_2 = true;
    return plane;
  };
  return stack;
}

}  // namespace subray
