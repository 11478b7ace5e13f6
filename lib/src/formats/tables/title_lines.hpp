// What the lines above a small table, comments too, say of its columns.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "linalg/matrix.hpp"

namespace subray {

struct TitleLine {
  std::string text;  // without a comment's mark
  int line;
  bool comment;
};
// The nearest to the numbers first.
using TitleLines = std::vector<TitleLine>;

// A header may have a row of names, one of units and one of remarks.
inline constexpr size_t heading_lines = 3;

TitleLines titles_above(std::string_view text, int first_line);

// NumPy writes a header with a separator of its own, so each of these is worth a try.
inline constexpr std::string_view title_delimiters = " ,;\t|";

// Without the empty ones. Between blanks, a remark in brackets stays with the word before it.
std::vector<std::string> title_cells(std::string_view title, char delimiter);

// The place of the output that a label names, from 0. Returns nullopt if it is no such label.
using OutputNamed = std::function<std::optional<Index>(const std::string&)>;

// The labels of `count` outputs, or none. Throws InputError for a title that hints at another order than the
// outputs' own, but does not give it.
std::vector<std::string> header_in_titles(const TitleLines& titles, Index count, const OutputNamed& named,
                                          const std::string& file);

}  // namespace subray
