// A FITS file in memory, through CFITSIO. All throw InputError.
#pragma once

#include <fitsio.h>

#include "formats/images/image_stack.hpp"

namespace subray {

struct FitsHdu {
  // To "SCI", "SCI,2" or "2".
  bool answers_to(std::string_view wanted) const;

  int index;  // 0 is the primary one
  std::string name;
  double version;
};

// The HDUs of one kind.
struct FitsHdus {
  std::string_view one, several;  // for messages: "an image" and "images"
  std::vector<FitsHdu> found = {};
  int status = 0;  // with which CFITSIO ended the search
};

class FitsReader {
 public:
  // It copies the bytes, unless they are those of a MappedFile.
  FitsReader(std::string_view bytes, std::string file, bool is_mapped = false);
  FitsReader(const FitsReader&) = delete;
  FitsReader& operator=(const FitsReader&) = delete;
  ~FitsReader();

  const std::string& file() const { return file_; }

  // `is_wanted` is asked at each HDU in turn.
  FitsHdus find_hdus(FitsHdus kind, const std::function<bool()>& is_wanted);
  // Moves to the one that answers to `name`, or with no name to the first. Returns any warnings.
  std::vector<std::string> choose_hdu(const FitsHdus& hdus, std::string_view name);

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
