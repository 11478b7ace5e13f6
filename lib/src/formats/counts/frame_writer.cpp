#include "formats/counts/frame_writer.hpp"

#include <fitsio.h>
#include <fmt/format.h>
#include <tiffio.h>

#include <array>
#include <bit>
#include <memory>
#include <system_error>

#include "base/errors.hpp"
#include "base/words.hpp"

namespace subray {
namespace {

Matrix next_upright(const FrameStack& stack) {
  const Array values = stack.next();
  return values.reshaped(stack.size.columns, stack.size.rows).rowwise().reverse();
}

void write_npy_frames(const Path& path, const FrameStack& stack) {
  constexpr size_t header_bytes = 128;
  std::string header = std::string("\x93NUMPY\x01\0", 8) + static_cast<char>(header_bytes - 10) + '\0' +
                       fmt::format("{{'descr': '{}f8', 'fortran_order': False, 'shape': ({}, {}, {}), }}",
                                   std::endian::native == std::endian::little ? '<' : '>', stack.count,
                                   stack.size.rows, stack.size.columns);
  header.resize(header_bytes, ' ');
  header.back() = '\n';
  write_in_pieces(path, [&](const Append& append) {
    append(header);
    for (Index frame = 0; frame < stack.count; ++frame) {
      const Matrix pixels = next_upright(stack);
      append({reinterpret_cast<const char*>(pixels.data()), pixels.size() * sizeof(double)});
    }
  });
}

void write_fits_frames(const Path& path, const FrameStack& stack) {
  std::error_code ignored;
  remove(path, ignored);
  int status = 0;
  fitsfile* opened = nullptr;
  fits_create_diskfile(&opened, path.c_str(), &status);
  const auto close = [&status](fitsfile* file) { fits_close_file(file, &status); };
  std::unique_ptr<fitsfile, decltype(close)> file(opened, close);
  std::array<LONGLONG, 3> axes{stack.size.columns, stack.size.rows, stack.count};
  if (status == 0) fits_create_imgll(file.get(), DOUBLE_IMG, axes.size(), axes.data(), &status);
  for (Index frame = 0; frame < stack.count && status == 0; ++frame) {
    Array values = stack.next();
    fits_write_img(file.get(), TDOUBLE, 1 + frame * values.size(), values.size(), values.data(), &status);
  }
  file.reset();
  if (status == 0) return;
  std::array<char, FLEN_STATUS> reason{};
  fits_get_errstatus(status, reason.data());
  throw SystemError(reason.data());
}

template <class Number>
void write_tiff_frames(const Path& path, const FrameStack& stack) {
  const auto [columns, rows] = stack.size;
  const auto bytes = static_cast<tmsize_t>(columns * rows * sizeof(Number));
  // Classic TIFF ends at 4 GB, and each page's tags take some room.
  const std::unique_ptr<TIFF, void (*)(TIFF*)> tiff(
      TIFFOpen(path.c_str(), (bytes + 256) * stack.count < 4'000'000'000 ? "w" : "w8"), TIFFClose);
  const std::array<std::pair<uint32_t, Index>, 8> tags{{{TIFFTAG_IMAGEWIDTH, columns},
                                                        {TIFFTAG_IMAGELENGTH, rows},
                                                        {TIFFTAG_ROWSPERSTRIP, rows},
                                                        {TIFFTAG_SAMPLESPERPIXEL, 1},
                                                        {TIFFTAG_BITSPERSAMPLE, 8 * sizeof(Number)},
                                                        {TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_IEEEFP},
                                                        {TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK},
                                                        {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG}}};
  bool is_written = tiff != nullptr;
  for (Index frame = 0; frame < stack.count && is_written; ++frame) {
    for (const auto& [tag, value] : tags) TIFFSetField(tiff.get(), tag, static_cast<uint32_t>(value));
    Eigen::MatrixX<Number> pixels = next_upright(stack).cast<Number>();
    is_written = TIFFWriteEncodedStrip(tiff.get(), 0, pixels.data(), bytes) == bytes &&
                 TIFFWriteDirectory(tiff.get()) == 1;
  }
  if (!is_written) throw SystemError(std::generic_category().message(errno));
}

}  // namespace

std::optional<FrameFormat> frame_format(const std::string& name) {
  const std::string ending = lower_case(Path(name).extension().string());
  if (ending == ".npy") return FrameFormat::npy;
  if (ending == ".fits" || ending == ".fit" || ending == ".fts") return FrameFormat::fits;
  if (ending == ".tif" || ending == ".tiff") return FrameFormat::tiff;
  return std::nullopt;
}

void write_frames(const Path& path, FrameFormat format, const FrameStack& stack) {
  // Well under 2²⁴, where single precision stops holding every whole number.
  constexpr double largest_single = 1e7;
  (format == FrameFormat::npy       ? write_npy_frames
   : format == FrameFormat::fits    ? write_fits_frames
   : stack.largest < largest_single ? write_tiff_frames<float>
                                    : write_tiff_frames<double>)(path, stack);
}

}  // namespace subray
