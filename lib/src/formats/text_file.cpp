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

}  // namespace

std::string as_utf8(std::string_view bytes) {
  if (std::ranges::all_of(bytes, [](char c) { return static_cast<unsigned char>(c) < 0x80; }))
    return std::string(bytes);
  for (const char* encoding : {"UTF-8", "WINDOWS-1252", "ISO-8859-1"}) {
    if (auto text = convert(bytes, encoding)) return std::move(*text);
  }
  return {};
}

std::string decode_text(std::string_view bytes, std::string_view file_name) {
  const char* wide = wide_encoding(bytes);
  if (bytes.starts_with("\ufeff")) bytes.remove_prefix(3);
  std::optional<std::string> decoded = wide != nullptr ? convert(bytes, wide) : as_utf8(bytes);
  if (!decoded)
    throw InputError(
        fmt::format("{}: the file begins as {} but is damaged; save it as UTF-8", file_name, wide));

  std::string& text = *decoded;
  // Old DOS programs end a file with Ctrl-Z, and some instruments pad it with zeros.
  text.erase(text.find_last_not_of("\x1a\0"sv) + 1);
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
