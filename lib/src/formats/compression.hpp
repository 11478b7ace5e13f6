// Files in gzip or bzip2.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace subray {

struct Decompressed {
  std::string bytes;
  size_t first_member = 0;  // its length; cat, bgzip and pbzip2 write several
};

// Returns nullopt if the bytes are in neither format. Throws InputError if they are damaged, or grow past 512
// MB.
std::optional<Decompressed> decompress(std::string_view bytes, const std::string& file);

}  // namespace subray
