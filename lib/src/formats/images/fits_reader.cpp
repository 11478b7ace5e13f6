#include "formats/images/fits_reader.hpp"

#include <fmt/ranges.h>

#include <array>

#include "base/numbers.hpp"
#include "base/words.hpp"

namespace subray {
namespace {

constexpr size_t fits_block = 2880, max_listed_hdus = 12;

struct ImageHdu {
  int index;  // 0 is the primary one
  std::string name;
  double version;

  bool answers_to(std::string_view wanted) const {
    if (const std::optional<double> number = parse_number(wanted)) return *number == index;
    const std::vector<std::string_view> parts = split(wanted, ',');
    return parts.size() <= 2 && lower_case(parts[0]) == lower_case(name) &&
           (parts.size() == 1 || parse_number(parts[1]) == version);
  }
};

std::string listed_hdus(const std::vector<ImageHdu>& images) {
  std::vector<std::string> names;
  for (size_t i = 0; i < std::min(images.size(), max_listed_hdus); ++i)
    names.push_back(
        fmt::format("[{}]{}{}", images[i].index, images[i].name.empty() ? "" : " ", images[i].name));
  return fmt::format("{}{}", fmt::join(names, ", "), images.size() > names.size() ? ", ..." : "");
}

}  // namespace

// CFITSIO reads whole blocks, and some writers leave the last one short.
FitsReader::FitsReader(std::string_view bytes, std::string file)
    : file_(std::move(file)),
      padded_(bytes),
      length_(bytes.size()),
      size_((length_ + fits_block - 1) / fits_block * fits_block) {
  padded_.resize(size_ + fits_block);
  memory_ = padded_.data();
  int status = 0;
  check(fits_open_memfile(&fits_, "image", READONLY, &memory_, &size_, 0, nullptr, &status));
}

FitsReader::~FitsReader() {
  int ignored = 0;
  fits_close_file(fits_, &ignored);
}

void FitsReader::check(int status) const {
  if (status == 0) return;
  std::array<char, FLEN_STATUS> words{};
  fits_get_errstatus(status, words.data());
  throw InputError(fmt::format("{}: the FITS file is damaged or cut short ({})", file_, words.data()));
}

std::vector<std::string> FitsReader::choose_image(std::string_view hdu) {
  std::vector<ImageHdu> images, matches;
  int status = 0;
  for (int index = 0; fits_movabs_hdu(fits_, index + 1, nullptr, &status) == 0; ++index) {
    if (axes().empty()) continue;
    const std::string name = text("EXTNAME");
    images.push_back({index, name.empty() && index == 0 ? "PRIMARY" : name, number("EXTVER").value_or(1)});
    if (hdu.empty() || images.back().answers_to(hdu)) matches.push_back(images.back());
  }
  // Damage behind the image does no harm.
  if (matches.empty() && status != END_OF_FILE) check(status);
  if (images.empty()) throw InputError(file_ + ": no HDU of the FITS file holds an image");
  if (matches.empty())
    throw InputError(
        fmt::format("{}: [{}] is not one of its images, which are {}", file_, hdu, listed_hdus(images)));

  std::vector<std::string> warnings;
  if (matches.size() > 1) {
    const std::string several = fmt::format("{}: the FITS file has {} {}images, {}", file_, matches.size(),
                                            hdu.empty() ? "" : "such ", listed_hdus(matches));
    const auto science =
        std::ranges::find_if(matches, [](const ImageHdu& image) { return image.answers_to("SCI"); });
    if (science != matches.end() && science != matches.begin())
      throw InputError(fmt::format("{}; choose one, as in {}[SCI]", several, file_));
    warnings.push_back(
        fmt::format("{}; the first is taken, which {}[{}] confirms", several, file_, matches[0].index));
  }
  status = 0;
  check(fits_movabs_hdu(fits_, matches[0].index + 1, nullptr, &status));
  return warnings;
}

std::vector<LONGLONG> FitsReader::axes() const {
  int status = 0, type = 0, rank = 0;
  if (fits_get_hdu_type(fits_, &type, &status) == 0 && type == IMAGE_HDU)
    fits_get_img_dim(fits_, &rank, &status);
  std::vector<LONGLONG> lengths(rank);
  if (rank > 0) fits_get_img_sizell(fits_, rank, lengths.data(), &status);
  check(status);
  return std::ranges::count(lengths, 0) > 0 ? std::vector<LONGLONG>() : lengths;
}

std::optional<double> FitsReader::number(const std::string& keyword) const {
  int status = 0;
  double value = 0;
  if (fits_read_key(fits_, TDOUBLE, keyword.c_str(), &value, nullptr, &status) != 0) return std::nullopt;
  return value;
}

std::string FitsReader::text(const std::string& keyword) const {
  int status = 0;
  std::array<char, FLEN_VALUE> value{};
  fits_read_key(fits_, TSTRING, keyword.c_str(), value.data(), nullptr, &status);
  return std::string(trim(value.data()));
}

std::string FitsReader::comment(const std::string& keyword) const {
  int status = 0;
  std::array<char, FLEN_VALUE> value{};
  std::array<char, FLEN_COMMENT> words{};
  fits_read_keyword(fits_, keyword.c_str(), value.data(), words.data(), &status);
  return words.data();
}

Matrix FitsReader::pixels(Index width, Index height, Index plane) const {
  LONGLONG start = 0, end = 0;
  int status = 0, bits = 0, any_blank = 0;
  fits_get_hduaddrll(fits_, nullptr, &start, &end, &status);
  fits_get_img_type(fits_, &bits, &status);
  const Index count = width * height;
  if (fits_is_compressed_image(fits_, &status) == 0) end = start + (plane + 1) * count * (std::abs(bits) / 8);
  check(end > static_cast<LONGLONG>(length_) ? END_OF_FILE : status);

  const auto read = [&](double blank) {
    Matrix values(width, height);
    check(
        fits_read_img(fits_, TDOUBLE, 1 + plane * count, count, &blank, values.data(), &any_blank, &status));
    return values;
  };
  Matrix values = read(not_a_number);
  if (bits > 0 || !values.hasNaN()) return values;
  // CFITSIO counts an infinity as a blank, unless it is told to look for none.
  const Matrix unchecked = read(0);
  return unchecked.array().isInf().select(unchecked, values);
}

}  // namespace subray
