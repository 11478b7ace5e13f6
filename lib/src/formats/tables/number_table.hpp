// A small table of real numbers, as text or .npy, perhaps compressed.
#pragma once

#include "formats/tables/text/text_table.hpp"
#include "formats/tables/title_lines.hpp"

namespace subray {

struct NumberTable : TextTable {
  std::vector<int> lines = {};  // of each row; none for an array
  TitleLines above = {};

  // For a message: "file:12", or "file: row 3" of an array.
  std::string place(const std::string& file, Index row) const;

  // Whether the first row or column is 0, 1, 2, ..., as pandas numbers them.
  bool has_numbered_top() const;
  bool has_numbered_side() const;
  void drop_top();
  void drop_side();
};

// Bare numbers are data unless `shares` tells otherwise. `mend` may first change the text, but must keep its
// line numbers. Throws InputError.
NumberTable read_number_table(std::string_view bytes, const std::string& file, bool shares,
                              const std::function<void(std::string&)>& mend = {});

}  // namespace subray
