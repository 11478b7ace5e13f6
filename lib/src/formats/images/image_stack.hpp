// From the bytes of an image file to planes of pixels, with the values as they are. What those values may be
// is the caller's business; see source_image.hpp. All throw InputError.
#pragma once

#include <functional>
#include <memory>

#include "formats/tables/text_table.hpp"

namespace subray {

// Where a file's first row belongs.
enum class Origin { upper, lower };

// What a user can say about a file that leaves it open.
struct ImageOptions {
  std::string hdu = {};  // what stood in brackets after the name of a FITS file
  TableOptions table = {};
  std::optional<Origin> origin = {};
  std::optional<bool> palette = {};  // false: the stored numbers, not the shades that they stand for

  auto operator<=>(const ImageOptions&) const = default;
};

struct PixelShape {
  double aspect = 1;        // height over width; NaN if the file does not let one tell
  double skew = 0;          // the cosine of the angle between the sides
  std::string source = {};  // what in the file says so
};

struct Plane {
  Matrix pixels;  // a column for each row, the top one first; NaN where a pixel is missing
  PixelShape shape = {};
  ReadingNotes notes = {};
};

// Planes are decoded on demand, from bytes that must outlive the stack.
struct ImageStack {
  Index count = 1;
  std::function<Plane(Index)> read;
  std::string description = {};  // of several: "the TIFF file has 3 pages"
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

// For a file whose rows have been read in the order in which they are stored.
void turn_upright(Matrix& pixels, Origin origin);

}  // namespace subray
