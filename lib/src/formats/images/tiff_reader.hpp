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

  struct Page {
    uint64_t start;
    bool full;  // not a thumbnail or a mask
  };
  // In the order of the file. At least one is full.
  std::vector<Page> pages();
  void turn_to(uint64_t page);
  // Whether a tag that was read so far lies past the end of the file. libtiff goes on without such a tag.
  bool lost_tags() const { return read_past_end_; }

  // Of the current page. `Stored` must be the type that libtiff has for the tag.
  template <class Stored>
  Stored tag(uint32_t name, Stored otherwise) const {
    TIFFGetField(tiff_, name, &otherwise);
    return otherwise;
  }
  std::string text(uint32_t name) const { return tag<const char*>(name, ""); }
  // The number of values of a tag that libtiff does not know; 0 if the page lacks it.
  Index private_tag_length(uint32_t name) const;
  // The bytes from one image to the next, if `count` images like this page's follow each other uncompressed.
  // Returns nullopt if the file cannot hold them so.
  std::optional<uint64_t> stride_of_run(Index count) const;
  // A matrix for each of `count` samples of a pixel, with a column for each stored row. The pixels are read
  // `shift` bytes behind the page's own.
  std::vector<Matrix> samples(Index first, Index count, uint64_t shift);

  [[noreturn]] void damaged() const;

 private:
  std::string_view bytes_;
  std::string file_;
  uint64_t position_ = 0, shift_ = 0;
  bool read_past_end_ = false;
  TIFF* tiff_ = nullptr;
};

}  // namespace subray
