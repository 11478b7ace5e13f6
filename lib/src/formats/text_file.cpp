#include "formats/text_file.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <optional>

#include "base/errors.hpp"

namespace subray {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1)
    throw SystemError(fmt::format("iconv does not know {}", encoding));
  std::string text(3 * bytes.size(), '\0');
  char *from = const_cast<char*>(bytes.data()), *to = text.data();
  size_t left = bytes.size(), room = text.size();
  const bool whole = bytes.empty() || iconv(converter, &from, &left, &to, &room) != static_cast<size_t>(-1);
  iconv_close(converter);
  text.resize(text.size() - room);
  return whole ? std::optional(std::move(text)) : std::nullopt;
}

// Null for the encodings with one byte to an ASCII letter.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  // Without a mark, mostly ASCII text shows itself by a zero in every other byte.
  const size_t sample = std::min<size_t>(bytes.size(), 512);
  size_t even = 0, odd = 0;
  for (size_t i = 0; i < sample; ++i) (i % 2 == 0 ? even : odd) += bytes[i] == 0 ? 1 : 0;
  if (4 * odd > sample && 8 * even < odd) return "UTF-16LE";
  if (4 * even > sample && 8 * odd < even) return "UTF-16BE";
  return nullptr;
}

// Zeros among the numbers are what a crash leaves of lost data, so they stay, to be refused.
void blank_nuls_in_titles(std::string& text) {
  const auto controls = std::ranges::count_if(text, [](char c) { return c > 0 && c < '\t'; });
  if (text.find('\0') == text.npos || 100 * controls > std::ssize(text)) return;
  bool after_numbers = false;
  for (size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    end = std::min(text.find_first_of("\r\n", start), text.size());
    const std::string_view line = std::string_view(text).substr(start, end - start);
    const size_t leading = std::min(line.find_first_not_of('\0'), line.size());
    const bool numbers = line.find_first_of("0123456789") != line.npos &&
                         line.find_first_not_of("0123456789+-.,;eE\t \0"sv) == line.npos,
               words = !numbers && leading < line.size();
    // Leading zeros belong to the header's last string, or a single one to that of the row before.
    const size_t length = words ? line.size() : after_numbers && leading > 1 ? 0 : leading;
    std::replace(&text[start], &text[start] + length, '\0', ' ');
    after_numbers = numbers || (after_numbers && !words);
  }
}

}  // namespace

std::string as_utf8(std::string_view bytes) {
  if (std::ranges::all_of(bytes, [](char c) { return static_cast<unsigned char>(c) < 0x80; }))
    return std::string(bytes);
  for (const char* encoding : {"UTF-8", "WINDOWS-1252", "ISO-8859-1"}) {
    if (auto text = convert(bytes, encoding)) return std::move(*text);
  }
  return {};
}

std::string decode_text(std::string_view bytes, std::string_view file_name, Nuls nuls) {
  const char* wide = wide_encoding(bytes);
  if (bytes.starts_with("\ufeff")) bytes.remove_prefix(3);
  std::optional<std::string> decoded = wide != nullptr ? convert(bytes, wide) : as_utf8(bytes);
  if (!decoded)
    throw InputError(
        fmt::format("{}: the file begins as {} but is damaged; save it as UTF-8", file_name, wide));

  std::string& text = *decoded;
  // Old DOS programs end a file with Ctrl-Z, and some instruments pad it with zeros.
  text.erase(text.find_last_not_of("\x1a\0"sv) + 1);
  if (nuls == Nuls::in_titles) blank_nuls_in_titles(text);
  if (text.find('\0') != text.npos) throw InputError(fmt::format("{}: this is not a text file", file_name));
  size_t from = 0, to = 0;
  while (text.compare(from, 3, "\ufeff") == 0) from += 3;
  for (; from < text.size(); ++from) {
    if (text[from] != '\r') {
      text[to++] = text[from];
      continue;
    }
    // CR, CRLF, and the CRCRLF of a file that was converted twice.
    if (text.compare(from, 2, "\r\n") != 0 && text.compare(from, 3, "\r\r\n") != 0) text[to++] = '\n';
  }
  text.resize(to);
  return std::move(text);
}

}  // namespace subray
