// What the pages of a TIFF file are, by the description that OME, ImageJ, MetaMorph or tifffile wrote on the
// first one. All throw InputError.
#pragma once

#include <map>

#include "formats/images/tiff_reader.hpp"

namespace subray {

// About as many pages as the largest file that is read can hold.
inline constexpr double max_tiff_planes = 4e6;

struct TiffPlane {
  uint64_t page;
  uint64_t shift = 0;  // the bytes from the page's own pixels to this plane's
  Index channel = 0, slice = 0;
  size_t image = 0;                  // an OME file may hold several, each with its own pixels
  std::optional<Index> sample = {};  // of each pixel, to take alone
};

// ImageJ's lines of name=value.
using ImageJFields = std::map<std::string, std::string, std::less<>>;

struct TiffLayout {
  std::vector<TiffPlane> planes = {};
  bool described = true;
  bool from_array = false;      // tifffile wrote it, and takes an axis of three or four for colours
  bool names_channels = false;  // by the letters that tifffile was given for the axes
  std::vector<std::string> warnings = {};
  std::vector<PixelShape> shapes = {};  // of each image of an OME file; without a source if it has no sizes
  ImageJFields imagej = {};
};

// The full pages, with nothing known of them.
TiffLayout plain_layout(const std::vector<TiffReader::Page>& pages);
// The reader must be at the first page.
TiffLayout described_layout(const TiffReader& reader, const std::vector<TiffReader::Page>& pages);
TiffLayout ome_layout(const TiffReader& reader, const std::vector<TiffReader::Page>& pages);

// From a stored number to the value that ImageJ shows. Null if the file has no calibration.
std::function<double(double)> imagej_calibration(const ImageJFields& fields, const std::string& file);

// An axis along which planes follow each other. C names the channels and Z the slices.
struct TiffAxis {
  char name;
  Index length;
};
// Gives the plane with this index its channel and slice. The first axis varies fastest.
void place_on_axes(TiffPlane& plane, Index index, const std::vector<TiffAxis>& axes);

// A number of planes, or the place of one, as a description gives it.
Index described_count(std::string_view text, Index least, const std::string& file);

// Ends with the key that sets the description aside.
[[noreturn]] void refuse_description(const std::string& file, std::string_view fault);

}  // namespace subray
