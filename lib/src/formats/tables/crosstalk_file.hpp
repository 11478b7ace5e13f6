// A measured crosstalk matrix, as text or .npy. All throw InputError.
#pragma once

#include "formats/tables/text/text_table.hpp"
#include "formats/tables/title_lines.hpp"

namespace subray {

class CrosstalkFile {
 public:
  CrosstalkFile(std::string_view bytes, const std::string& file);

  // (detector, mode), in the file's order.
  const Matrix& matrix() const { return matrix_; }
  const ReadingNotes& notes() const { return notes_; }

  // In the order of a sorter with these Noll indices, or with `fixed_modes` these places in a mode file.
  Matrix arranged(const std::vector<Index>& modes, bool fixed_modes) const;
  // In the order of outputs with these names, which are in lower case.
  Matrix arranged(const std::vector<std::string>& names) const;

 private:
  using Order = std::optional<std::vector<Index>>;

  Matrix arranged(const Order& rows, const Order& columns) const;
  // For each mode, the place of its label. Returns nullopt if the labels do not tell.
  std::optional<std::vector<Index>> places(const std::vector<std::string>& labels,
                                           const std::vector<Index>& modes, bool fixed_modes) const;

  std::string file_;
  Matrix matrix_;
  std::vector<std::string> column_labels_, row_labels_;
  TitleLines titles_;
  ReadingNotes notes_;
};

}  // namespace subray
