#include "formats/images/fits_reader.hpp"

#include <fmt/ranges.h>

#include <array>

#include "base/numbers.hpp"
#include "base/words.hpp"
#include "formats/file.hpp"

namespace subray {
namespace {

constexpr size_t fits_block = 2880, max_listed_hdus = 12;

std::string listed_hdus(const std::vector<FitsHdu>& hdus) {
  std::vector<std::string> names;
  for (size_t i = 0; i < std::min(hdus.size(), max_listed_hdus); ++i)
    names.push_back(fmt::format("[{}]{}{}", hdus[i].index, hdus[i].name.empty() ? "" : " ", hdus[i].name));
  return fmt::format("{}{}", fmt::join(names, ", "), hdus.size() > names.size() ? ", ..." : "");
}

}  // namespace

bool FitsHdu::answers_to(std::string_view wanted) const {
  if (const std::optional<double> number = parse_number(wanted)) return *number == index;
  const std::vector<std::string_view> parts = split(wanted, ',');
  return parts.size() <= 2 && lower_case(parts[0]) == lower_case(name) &&
         (parts.size() == 1 || parse_number(parts[1]) == version);
}

// CFITSIO reads whole blocks, and some writers leave the last one short.
FitsReader::FitsReader(std::string_view bytes, std::string file, bool is_mapped)
    : file_(std::move(file)),
      padded_(is_mapped ? "" : bytes),
      length_(bytes.size()),
      size_((length_ + fits_block - 1) / fits_block * fits_block) {
  static_assert(MappedFile::padding >= 2 * fits_block);
  if (!is_mapped) padded_.resize(size_ + fits_block);
  memory_ = is_mapped ? const_cast<char*>(bytes.data()) : padded_.data();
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

FitsHdus FitsReader::find_hdus(FitsHdus kind, const std::function<bool()>& is_wanted) {
  for (int index = 0; fits_movabs_hdu(fits_, index + 1, nullptr, &kind.status) == 0; ++index) {
    if (!is_wanted()) continue;
    const std::string name = text("EXTNAME");
    kind.found.push_back(
        {index, name.empty() && index == 0 ? "PRIMARY" : name, number("EXTVER").value_or(1)});
  }
  return kind;
}

std::vector<std::string> FitsReader::choose_hdu(const FitsHdus& hdus, std::string_view name) {
  std::vector<FitsHdu> matches = hdus.found;
  std::erase_if(matches, [&](const FitsHdu& hdu) { return !name.empty() && !hdu.answers_to(name); });
  // Damage behind the chosen HDU does no harm.
  if (matches.empty() && hdus.status != END_OF_FILE) check(hdus.status);
  if (hdus.found.empty())
    throw InputError(fmt::format("{}: no HDU of the FITS file holds {}", file_, hdus.one));
  if (matches.empty())
    throw InputError(fmt::format("{}: [{}] is not one of its {}, which are {}", file_, name, hdus.several,
                                 listed_hdus(hdus.found)));

  std::vector<std::string> warnings;
  if (matches.size() > 1) {
    const std::string several = fmt::format("{}: the FITS file has {} {}{}, {}", file_, matches.size(),
                                            name.empty() ? "" : "such ", hdus.several, listed_hdus(matches));
    const auto science =
        std::ranges::find_if(matches, [](const FitsHdu& hdu) { return hdu.answers_to("SCI"); });
    if (science != matches.end() && science != matches.begin())
      throw InputError(fmt::format("{}; choose one, as in {}[SCI]", several, file_));
    warnings.push_back(
        fmt::format("{}; the first is taken, which {}[{}] confirms", several, file_, matches[0].index));
  }
  int status = 0;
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
