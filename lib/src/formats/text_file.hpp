// Text files as people save them.
#pragma once

#include <string>
#include <string_view>

namespace subray {

// Instruments write the zeros that pad a string into their headers.
enum class Nuls { refused, in_titles };

// UTF-8 with \n line ends, from UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or else from
// Windows-1252. Throws InputError, naming the file, for bytes that are not text.
std::string decode_text(std::string_view bytes, std::string_view file_name, Nuls nuls = Nuls::refused);

// UTF-8 as it is, and anything else as Windows-1252. For file names and arguments.
std::string as_utf8(std::string_view bytes);

}  // namespace subray
