#include "report/table.hpp"

#include <algorithm>

namespace subray {

std::string aligned(const Table& table) {
  const auto letters = [](const std::string& cell) {
    return static_cast<size_t>(
        std::ranges::count_if(cell, [](unsigned char c) { return (c & 0xc0U) != 0x80; }));
  };
  std::vector<size_t> widths;
  for (const auto& row : table) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], letters(row[i]));
  }
  std::string text;
  for (const auto& row : table) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      if (i == 0) line += row[i];
      line.append(widths[i] - letters(row[i]) + (i == 0 ? 0 : 3), ' ');
      if (i > 0) line += row[i];
    }
    text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

}  // namespace subray
