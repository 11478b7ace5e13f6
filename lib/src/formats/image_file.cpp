#include <fmt/format.h>
#include <zlib.h>

#include <array>

#include "base/errors.hpp"
#include "formats/matrix_files.hpp"
#include "math/numbers.hpp"

namespace subray {
namespace {

std::string gunzip(std::string_view bytes, const std::string& file) {
  constexpr size_t most_bytes = size_t{1} << 29U;
  z_stream stream{};
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
  stream.avail_in = static_cast<uInt>(bytes.size());
  std::string plain;
  std::array<char, 1 << 16> piece{};
  int state = inflateInit2(&stream, MAX_WBITS + 16);
  while (state == Z_OK && plain.size() <= most_bytes) {
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = piece.size();
    state = inflate(&stream, Z_NO_FLUSH);
    plain.append(piece.data(), piece.size() - stream.avail_out);
  }
  inflateEnd(&stream);
  if (state != Z_STREAM_END)
    throw InputError(file + ": the gzip file is damaged, or unpacks to more than the limit of 512 MB");
  return plain;
}

Matrix read_any(std::string_view bytes, const std::string& file) {
  if (bytes.starts_with("SIMPLE  =")) return read_fits(bytes, file);
  if (bytes.starts_with("\x89PNG")) return read_png(bytes, file);
  for (const std::string_view other : {"\xff\xd8\xff", "GIF8", "II*", "PK\x03\x04", "\x93NUMPY", "\x89HDF"}) {
    if (bytes.starts_with(other))
      throw InputError(file + ": this kind of file is not read; save it as FITS, PNG or a text matrix");
  }
  return read_text_matrix(bytes, file);
}

}  // namespace

void check_image_size(const std::string& file, long long width, long long height) {
  if (width <= largest_side && height <= largest_side) return;
  throw InputError(fmt::format("{}: at {} x {} or more, it is past the limit of {} x {}", file, width, height,
                               largest_side, largest_side));
}

Matrix read_image(std::string_view bytes, const std::string& file, bool clip) {
  Matrix pixels = bytes.starts_with("\x1f\x8b") ? read_any(gunzip(bytes, file), file) : read_any(bytes, file);
  for (Index row = 0; row < pixels.cols(); ++row) {
    for (Index column = 0; column < pixels.rows(); ++column) {
      double& value = pixels(column, row);
      if (clip && !(value >= 0)) value = 0;
      if (value >= 0 && value < infinity) continue;
      throw InputError(fmt::format(
          "{}: the pixel in row {} from the top, column {} is {}", file, row + 1, column + 1,
          value == infinity ? "infinite"
                            : fmt::format("{}; set clip = true to count NaN and negative pixels as 0",
                                          std::isnan(value) ? "NaN" : fmt::format("negative ({})", value))));
    }
  }
  if (const double brightest = pixels.maxCoeff(); brightest > 0) pixels /= brightest;
  return pixels;
}

}  // namespace subray
