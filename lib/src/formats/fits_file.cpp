// The first HDU that has an image. CFITSIO applies BSCALE and BZERO, and unpacks tiles.
#include <fitsio.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <memory>

#include "base/errors.hpp"
#include "formats/matrix_files.hpp"
#include "math/numbers.hpp"

namespace subray {
namespace {

void check_fits(int status, const std::string& file) {
  if (status == 0) return;
  std::array<char, FLEN_STATUS> text{};
  fits_get_errstatus(status, text.data());
  throw InputError(fmt::format("{}: the FITS file is damaged or cut short ({})", file, text.data()));
}

// Empty if the current HDU has no image.
std::vector<LONGLONG> image_axes(fitsfile* fits, const std::string& file) {
  int status = 0, type = 0, rank = 0;
  if (fits_get_hdu_type(fits, &type, &status) == 0 && type == IMAGE_HDU)
    fits_get_img_dim(fits, &rank, &status);
  std::vector<LONGLONG> axes(rank);
  if (rank > 0) fits_get_img_sizell(fits, rank, axes.data(), &status);
  check_fits(status, file);
  return std::ranges::count(axes, 0) > 0 ? std::vector<LONGLONG>() : axes;
}

}  // namespace

Matrix read_fits(std::string_view bytes, const std::string& file) {
  // CFITSIO reads whole blocks, and some writers leave the last one short.
  constexpr size_t block = 2880;
  std::string padded(bytes);
  size_t size = (bytes.size() + block - 1) / block * block;
  padded.resize(size + block);
  void* memory = padded.data();
  fitsfile* opened = nullptr;
  int status = 0;
  check_fits(fits_open_memfile(&opened, "image", READONLY, &memory, &size, 0, nullptr, &status), file);
  const auto close = [](fitsfile* fits) {
    int ignored = 0;
    fits_close_file(fits, &ignored);
  };
  const std::unique_ptr<fitsfile, decltype(close)> fits(opened, close);

  std::vector<LONGLONG> axes;
  while ((axes = image_axes(fits.get(), file)).empty()) {
    if (fits_movrel_hdu(fits.get(), 1, nullptr, &status) == END_OF_FILE)
      throw InputError(file + ": no HDU of the FITS file holds an image");
    check_fits(status, file);
  }
  const std::string shape = fmt::format("{}", fmt::join(axes, " x "));
  for (size_t i = axes.size(); i-- > 0 && axes.size() > 2;) {
    if (axes[i] == 1) axes.erase(axes.begin() + static_cast<std::ptrdiff_t>(i));
  }
  if (axes.size() > 2)
    throw InputError(fmt::format("{}: the FITS image is a cube of {}; save one plane of it", file, shape));
  axes.resize(2, 1);
  check_image_size(file, axes[0], axes[1]);

  LONGLONG start = 0, end = 0;
  int bits = 0;
  fits_get_hduaddrll(fits.get(), nullptr, &start, &end, &status);
  fits_get_img_type(fits.get(), &bits, &status);
  if (fits_is_compressed_image(fits.get(), &status) == 0)
    end = start + axes[0] * axes[1] * (std::abs(bits) / 8);
  check_fits(end > std::ssize(bytes) ? END_OF_FILE : status, file);

  Matrix pixels(axes[0], axes[1]);
  double blank = not_a_number;
  int any_blank = 0;
  check_fits(fits_read_img(fits.get(), TDOUBLE, 1, pixels.size(), &blank, pixels.data(), &any_blank, &status),
             file);
  pixels.rowwise().reverseInPlace();
  return pixels;
}

}  // namespace subray
