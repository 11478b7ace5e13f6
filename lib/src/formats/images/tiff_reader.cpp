#include "formats/images/tiff_reader.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdio>

#include "formats/images/binary_number.hpp"

namespace subray {
namespace {

constexpr tmsize_t largest_tiff_block = tmsize_t{1} << 29U;

// libtiff reports through a global handler, and would otherwise print.
thread_local std::array<char, 200> tiff_error;

// Whole numbers of any depth are packed with their highest bit first, but libtiff turns three bytes round.
double packed_sample(const char* row, Index index, unsigned bits, bool is_signed) {
  uint64_t value = 0;
  for (uint64_t i = 0; i < bits; ++i) {
    const bool turned = bits == 24 && std::endian::native == std::endian::little;
    const uint64_t bit = static_cast<uint64_t>(index) * bits + (turned ? 16 - i / 8 * 8 + i % 8 : i);
    value = 2 * value + ((static_cast<unsigned char>(row[bit / 8]) >> (7 - bit % 8)) & 1U);
  }
  return static_cast<double>(value) -
         (is_signed && value >> (bits - 1) != 0 ? std::ldexp(1, static_cast<int>(bits)) : 0);
}

}  // namespace

TiffReader::TiffReader(std::string_view bytes, std::string file) : bytes_(bytes), file_(std::move(file)) {
  TIFFSetWarningHandler(nullptr);
  TIFFSetErrorHandler([](const char*, const char* form, va_list values) {
    std::vsnprintf(tiff_error.data(), tiff_error.size(), form, values);
  });
  tiff_error[0] = 0;
  const auto read = [](thandle_t handle, void* to, tmsize_t count) {
    auto& self = *static_cast<TiffReader*>(handle);
    const uint64_t from = std::min<uint64_t>(self.position_ + self.shift_, self.bytes_.size());
    const size_t copied = self.bytes_.copy(static_cast<char*>(to), count, from);
    self.read_past_end_ = self.read_past_end_ || static_cast<tmsize_t>(copied) < count;
    self.position_ += copied;
    return static_cast<tmsize_t>(copied);
  };
  const auto seek = [](thandle_t handle, toff_t offset, int from) -> toff_t {
    auto& self = *static_cast<TiffReader*>(handle);
    return self.position_ = offset + (from == SEEK_CUR   ? self.position_
                                      : from == SEEK_END ? self.bytes_.size()
                                                         : 0);
  };
  tiff_ = TIFFClientOpen(
      "TIFF", "rm", this, read, [](thandle_t, void*, tmsize_t) { return tmsize_t{0}; }, seek,
      [](thandle_t) { return 0; },
      [](thandle_t handle) -> toff_t { return static_cast<TiffReader*>(handle)->bytes_.size(); }, nullptr,
      nullptr);
  if (tiff_ == nullptr) damaged();
}

void TiffReader::damaged() const {
  throw InputError(fmt::format("{}: the TIFF file is damaged or cut short ({})", file_,
                               tiff_error[0] != 0 ? tiff_error.data() : "its tags do not fit its data"));
}

std::vector<TiffReader::Page> TiffReader::pages() {
  std::vector<Page> found;
  while (true) {
    found.push_back({TIFFCurrentDirOffset(tiff_),
                     (tag<uint32_t>(TIFFTAG_SUBFILETYPE, 0) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0});
    if (TIFFLastDirectory(tiff_) != 0) break;
    if (TIFFReadDirectory(tiff_) == 0) damaged();
  }
  if (std::ranges::none_of(found, &Page::full)) found[0].full = true;
  return found;
}

void TiffReader::turn_to(uint64_t page) {
  shift_ = 0;
  if (TIFFCurrentDirOffset(tiff_) != page && TIFFSetSubDirectory(tiff_, page) == 0) damaged();
}

Index TiffReader::private_tag_length(uint32_t name) const {
  const TIFFField* field = TIFFFindField(tiff_, name, TIFF_ANY);
  uint32_t length = 0;
  void* values = nullptr;
  if (field != nullptr && TIFFFieldPassCount(field) != 0 && TIFFFieldReadCount(field) == TIFF_VARIABLE2)
    TIFFGetField(tiff_, name, &length, &values);
  return length;
}

std::optional<uint64_t> TiffReader::stride_of_run(Index count) const {
  if (TIFFIsTiled(tiff_) != 0 || tag<uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE) != COMPRESSION_NONE)
    return std::nullopt;
  const uint64_t height = tag<uint32_t>(TIFFTAG_IMAGELENGTH, 0), row_bytes = TIFFScanlineSize64(tiff_),
                 down = std::min<uint64_t>(tag<uint32_t>(TIFFTAG_ROWSPERSTRIP, height), height),
                 start = TIFFGetStrileOffset(tiff_, 0);
  if (down == 0 || row_bytes == 0) return std::nullopt;
  uint64_t stride = 0;
  for (uint32_t strip = 0; strip < TIFFNumberOfStrips(tiff_); ++strip) {
    if (TIFFGetStrileOffset(tiff_, strip) != start + stride) return std::nullopt;
    const uint64_t top = strip % ((height + down - 1) / down) * down;
    stride += std::min(down, height - top) * row_bytes;
  }
  const uint64_t directory = TIFFCurrentDirOffset(tiff_), end = directory > start ? directory : bytes_.size();
  if (stride == 0 || start > end || static_cast<uint64_t>(count) > (end - start) / stride)
    return std::nullopt;
  return stride;
}

std::vector<Matrix> TiffReader::samples(Index first, Index count, uint64_t shift) {
  const Index width = tag<uint32_t>(TIFFTAG_IMAGEWIDTH, 0), height = tag<uint32_t>(TIFFTAG_IMAGELENGTH, 0);
  check_image_size(file_, width, height);
  const unsigned bits = tag<uint16_t>(TIFFTAG_BITSPERSAMPLE, 1),
                 format = tag<uint16_t>(TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT);
  const Index stored = tag<uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1);
  if (first + count > stored) damaged();
  const char kind = format == SAMPLEFORMAT_IEEEFP ? 'f'
                    : format == SAMPLEFORMAT_INT  ? 'i'
                    : format <= SAMPLEFORMAT_VOID ? 'u'
                                                  : 'c';
  const NumberDecoder decode = bits % 8 == 0 ? number_decoder(kind, bits / 8) : nullptr;
  if (tag<uint32_t>(TIFFTAG_IMAGEDEPTH, 1) > 1)
    throw InputError(file_ + ": a page of the TIFF file has several layers; save each as a page");
  if (decode == nullptr && (kind == 'f' || kind == 'c' || bits > 32))
    throw InputError(fmt::format("{}: {} TIFF samples of {} bits are not read; save them as 32-bit floats",
                                 file_, kind == 'c' ? "complex" : "these", bits));
  if (const auto scheme = tag<uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE);
      TIFFIsCODECConfigured(scheme) == 0)
    throw InputError(fmt::format("{}: libtiff lacks TIFF compression {}; save it with LZW, Deflate or none",
                                 file_, scheme));

  // A strip is a tile as wide as the image.
  const bool tiled = TIFFIsTiled(tiff_) != 0;
  const Index across = tiled ? tag<uint32_t>(TIFFTAG_TILEWIDTH, 0) : width,
              down = tag<uint32_t>(tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, height),
              together = tag<uint16_t>(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) == PLANARCONFIG_CONTIG
                             ? stored
                             : 1;
  if (tiled) check_image_size(file_, across, down);
  const Index row_bytes = (across * together * bits + 7) / 8;
  const tmsize_t size = tiled ? TIFFTileSize(tiff_) : TIFFStripSize(tiff_);
  if (std::min({width, height, across, down, size}) < 1 || size > largest_tiff_block) damaged();

  std::vector<Matrix> planes(count);
  for (Matrix& plane : planes) plane.resize(width, height);
  std::vector<char> block(size);
  const auto read_block = [&](Index left, Index top, Index lead) {
    const Index rows = std::min(down, height - top), columns = std::min(across, width - left);
    const tmsize_t got =
        tiled ? TIFFReadTile(tiff_, block.data(), left, top, 0, lead)
              : TIFFReadEncodedStrip(tiff_, TIFFComputeStrip(tiff_, top, lead), block.data(), size);
    if (got < rows * row_bytes) damaged();
    for (Index y = 0; y < rows; ++y) {
      const char* row = &block[y * row_bytes];
      for (Index i = 0; i < columns * together; ++i) {
        const Index place = lead + i % together - first;
        if (place < 0 || place >= count) continue;
        planes[place](left + i / together, top + y) =
            decode != nullptr ? decode(row + i * (bits / 8)) : packed_sample(row, i, bits, kind == 'i');
      }
    }
  };
  shift_ = shift;
  for (Index lead = together > 1 ? 0 : first; lead < first + count; lead += together) {
    for (Index top = 0; top < height; top += down) {
      for (Index left = 0; left < width; left += across) read_block(left, top, lead);
    }
  }
  return planes;
}

}  // namespace subray
