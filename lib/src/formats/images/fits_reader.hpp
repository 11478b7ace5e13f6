// A FITS file in memory, through CFITSIO. All throw InputError.
#pragma once

#include <fitsio.h>

#include "formats/images/image_stack.hpp"

namespace subray {

class FitsReader {
 public:
  FitsReader(std::string_view bytes, std::string file);
  FitsReader(const FitsReader&) = delete;
  FitsReader& operator=(const FitsReader&) = delete;
  ~FitsReader();

  const std::string& file() const { return file_; }

  // Moves to the image that "SCI", "SCI,2" or "2" names, or with no name to the first. Returns any warnings.
  std::vector<std::string> choose_image(std::string_view hdu);

  // Of the current HDU. No axes: it has no image.
  std::vector<LONGLONG> axes() const;
  std::optional<double> number(const std::string& keyword) const;
  std::string text(const std::string& keyword) const;
  std::string comment(const std::string& keyword) const;
  // As stored, with BSCALE and BZERO applied.
  Matrix pixels(Index width, Index height, Index plane) const;

  // For the calls to CFITSIO that read a table.
  fitsfile* handle() const { return fits_; }
  void check(int status) const;

 private:
  std::string file_, padded_;
  size_t length_, size_;
  void* memory_;  // CFITSIO keeps the addresses of this and of size_
  fitsfile* fits_ = nullptr;
};

// From the keywords of the two axes with these numbers.
PixelShape fits_pixel_shape(const FitsReader& reader, int across, int up);
// Of a plane that is `columns` wide.
PupilCards fits_pupil_cards(const FitsReader& reader, const PixelShape& shape, Index columns, Index plane);

}  // namespace subray
