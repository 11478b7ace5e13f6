// A TIFF file in memory, through libtiff. All throw InputError.
#pragma once

#include <tiffio.h>

#include "formats/images/image_stack.hpp"

namespace subray {

class TiffReader {
 public:
  TiffReader(std::string_view bytes, std::string file);
  TiffReader(const TiffReader&) = delete;
  TiffReader& operator=(const TiffReader&) = delete;
  ~TiffReader() { TIFFClose(tiff_); }

  const std::string& file() const { return file_; }
  TIFF* handle() const { return tiff_; }

  // Where each page begins, without thumbnails and masks.
  std::vector<uint64_t> pages();
  void turn_to(uint64_t page);

  // Of the current page. `Stored` must be the type that libtiff has for the tag.
  template <class Stored>
  Stored tag(uint32_t name, Stored otherwise) const {
    TIFFGetField(tiff_, name, &otherwise);
    return otherwise;
  }
  // A matrix for each sample of a pixel, with a column for each stored row.
  std::vector<Matrix> samples() const;

  [[noreturn]] void damaged() const;

 private:
  std::string_view bytes_;
  std::string file_;
  uint64_t position_ = 0;
  TIFF* tiff_ = nullptr;
};

}  // namespace subray
