// From the bytes of an image file to planes of pixels, with the values as they are. What those values may be
// is the caller's business; see source_image.hpp. All throw InputError.
#pragma once

#include <functional>
#include <memory>
#include <set>

#include "formats/tables/text/text_table.hpp"

namespace subray {

// Where a file's first row belongs.
enum class Origin { upper, lower };

// A source's brightness and a pupil's amplitude are normalised later. Counts must keep their scale.
// Only amplitudes may be complex.
enum class ImageUse { brightness, amplitude, counts };

// In place of the number of one channel or slice.
inline constexpr Index every_index = -1;

// What a user can say about a file that leaves it open.
struct ImageOptions {
  std::string hdu = {};  // what stood in brackets after the name of a FITS file
  TableOptions table = {};
  std::optional<Origin> origin = {};
  std::optional<bool> palette = {};  // false: the stored numbers, not the shades that they stand for
  std::optional<Index> channel = {}, slice = {};
  std::optional<bool> metadata = {};  // false: the pages of a TIFF file as stored, whatever it says of them
  ImageUse use = ImageUse::brightness;
  bool is_mapped = false;  // the bytes are those of a MappedFile

  auto operator<=>(const ImageOptions&) const = default;
};

struct PixelShape {
  double aspect = 1;                         // height over width; NaN if the file does not let one tell
  double skew = 0;                           // the cosine of the angle between the sides
  std::string source = {};                   // what in the file says so
  double width = 0;                          // in metres; 0 if the file does not say
  std::optional<double> aspect_in_0_2 = {};  // set only if version 0.2.0 read another aspect
};

// What a FITS header says of an image of a pupil.
struct PupilCards {
  std::optional<double> width = {};  // of the whole image, in metres
  std::string width_keyword = {};
  std::string contents = {};  // in lower case, such as "amplitude" or "wavefront phase"
};

// Which of the keys channel, slice and metadata had something to decide in a file. A grid's keys serve all
// its images, so the caller refuses a key only if no image used it.
using UsedKeys = std::set<std::string_view>;

struct Plane {
  Matrix pixels;  // a column for each row, the top one first; NaN where a pixel is missing
  PixelShape shape = {};
  ReadingNotes notes = {};
  PupilCards pupil = {};
  UsedKeys used_keys = {};
  Matrix phases = {};  // of complex amplitudes, whose magnitudes are the pixels; or empty
};

// Planes are decoded on demand, from bytes that must outlive the stack.
struct ImageStack {
  Index count = 1;
  std::function<Plane(Index)> read;
  std::string description = {};  // of several: "the TIFF file has 3 pages"
  Index mixed_channels = 0;      // how many channels its planes run through, if several and none was chosen
  UsedKeys used_keys = {};
};

// FITS, TIFF, PNG, NumPy or text, perhaps in gzip or bzip2, by its content.
ImageStack open_image(std::string_view bytes, const std::string& file, const ImageOptions& options);

ImageStack open_fits(std::string_view bytes, const std::string& file, const ImageOptions& options);
ImageStack open_tiff(std::string_view bytes, const std::string& file, const ImageOptions& options);
ImageStack open_png(std::string_view bytes, const std::string& file, const ImageOptions& options);
ImageStack open_npy(std::string_view bytes, const std::string& file, const ImageOptions& options);
ImageStack open_text_image(std::string_view bytes, const std::string& file, const ImageOptions& options);

// Real or complex, with its rows as rows.
Eigen::MatrixXcd read_npy_matrix(std::string_view bytes, const std::string& file);
// Real, and perhaps much longer than an image.
Matrix read_npy_table(std::string_view bytes, const std::string& file);

// The channels or slices that `key` chooses from those that a file has.
std::set<Index> chosen_indices(std::string_view key, Index choice, const std::set<Index>& present,
                               const std::string& file);
std::set<Index> first_indices(Index count);

// The refusal of a file whose channels would otherwise be taken for frames.
[[noreturn]] void ask_for_channel(const std::string& file, Index channels);

// NaN unless `unit` names a length, as FITS, OME or ImageJ spell them.
double metres_per(std::string_view unit);

// For a file whose rows have been read in the order in which they are stored.
void turn_upright(Matrix& pixels, Origin origin);

}  // namespace subray
