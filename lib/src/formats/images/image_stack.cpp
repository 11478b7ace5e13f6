#include "formats/images/image_stack.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "base/words.hpp"
#include "formats/compression.hpp"
#include "formats/tables/text/table_doubt.hpp"

namespace subray {
namespace {

struct ImageFormat {
  std::string_view signature, name;
  decltype(&open_fits) open = nullptr;  // null: known, but not read
};

constexpr auto image_formats = std::to_array<ImageFormat>({
    {"SIMPLE  =", "FITS", open_fits},
    {"\x89PNG", "PNG", open_png},
    {{"II*\0", 4}, "TIFF", open_tiff},
    {{"MM\0*", 4}, "TIFF", open_tiff},
    {{"II+\0", 4}, "TIFF", open_tiff},
    {{"MM\0+", 4}, "TIFF", open_tiff},
    {"\x93NUMPY", "NumPy", open_npy},
    {"\xff\xd8\xff", "JPEG"},
    {"GIF8", "GIF"},
    {"PK\x03\x04", "zip (a workbook, or .npz)"},
    {"\x89HDF", "HDF5"},
    {"MATLAB 5.0 MAT", "MATLAB"},
    {"\xfd\x37zXZ", "xz"},
    {"\x28\xb5\x2f\xfd", "Zstandard"},
    {"", "text", open_text_image},
});

ImageStack open_plain_image(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  const ImageFormat& format = *std::ranges::find_if(
      image_formats, [&](const ImageFormat& known) { return bytes.starts_with(known.signature); });
  if (format.open == nullptr) {
    throw InputError(fmt::format("{}: {} is not read; save it as FITS, TIFF, PNG, .npy or a text matrix",
                                 file, format.name));
  }
  const auto only_for = [&](bool given, bool fitting, std::string_view rule) {
    if (given && !fitting)
      throw InputError(fmt::format("{}: this is a {} file, and {}", file, format.name, rule));
  };
  only_for(!options.hdu.empty(), format.open == open_fits,
           "brackets choose an HDU of a FITS file; the key plane chooses from a stack");
  only_for(options.table.labels.has_value(), format.open == open_text_image, "labels applies only to text");
  only_for(options.table.empty.has_value(), format.open == open_text_image, "empty applies only to text");
  only_for(options.palette.has_value(), format.open == open_png || format.open == open_tiff,
           "palette applies only to PNG and TIFF");
  return format.open(bytes, file, options);
}

}  // namespace

ImageStack open_image(std::string_view bytes, const std::string& file, const ImageOptions& options) {
  std::optional<Decompressed> decompressed = decompress(bytes, file);
  if (!decompressed) return open_plain_image(bytes, file, options);
  const auto plain = std::make_shared<const Decompressed>(std::move(*decompressed));
  ImageOptions in_memory = options;
  in_memory.is_mapped = false;
  ImageStack stack = open_plain_image(plain->bytes, file, in_memory);
  // A FITS image that the first member cut short was never read.
  const bool joined = plain->first_member < plain->bytes.size() && !plain->bytes.starts_with("SIMPLE  =");
  stack.read = [plain, joined, read = std::move(stack.read)](Index index) {
    Plane plane = read(index);
    plane.notes.corrected = plane.notes.corrected || joined;
    return plane;
  };
  return stack;
}

std::set<Index> chosen_indices(std::string_view key, Index choice, const std::set<Index>& present,
                               const std::string& file) {
  if (choice == every_index) return present;
  if (present.contains(choice)) return {choice};
  throw InputError(fmt::format("{}: there is no {} {}; they run from {} to {}", file, key, choice,
                               *present.begin(), *present.rbegin()));
}

std::set<Index> first_indices(Index count) {
  std::set<Index> indices;
  for (Index i = 0; i < count; ++i) indices.insert(indices.end(), i);
  return indices;
}

void ask_for_channel(const std::string& file, Index channels) {
  throw TableDoubt(fmt::format("{}: the file has several channels ({})", file, channels),
                   "; choose one with the key channel, which counts from 0, or set channel = all if each is "
                   "an image of its own, such as a frame");
}

double metres_per(std::string_view unit) {
  constexpr auto lengths = std::to_array<std::pair<std::string_view, double>>(
      {{"m,meter,meters,metre,metres", 1},
       {"cm", 1e-2},
       {"mm", 1e-3},
       {"um,\u00b5m,\u03bcm,\\u00b5m,micron,microns", 1e-6},
       {"nm", 1e-9},
       {"\u00c5", 1e-10},
       {"pm", 1e-12},
       {"in,inch", 0.0254}});
  for (const auto& [names, metres] : lengths) {
    if (std::ranges::count(split(names, ','), lower_case(unit)) > 0) return metres;
  }
  return not_a_number;
}

void turn_upright(Matrix& pixels, Origin origin) {
  if (origin == Origin::lower) pixels.rowwise().reverseInPlace();
}

}  // namespace subray
