// A matrix of numbers, perhaps under a title, with comment lines anywhere.
#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/words.hpp"
#include "formats/delimited.hpp"
#include "formats/matrix_files.hpp"
#include "formats/text_file.hpp"

namespace subray {
namespace {

// From the first lines that hold nothing but numbers.
char matrix_delimiter(std::string_view text) {
  std::string sample;
  for (int lines = 0; !text.empty() && lines < 50;) {
    const size_t end = std::min(text.find('\n'), text.size());
    const std::string_view line = trim(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    if (line.find_first_not_of("0123456789+-.,;|eEnNaA\"\t \u00a0\u2212") != line.npos ||
        line.find_first_of("0123456789") == line.npos)
      continue;
    sample.append(line).append("\n");
    ++lines;
  }
  for (const char mark : {';', '|'}) {
    if (sample.find(mark) != sample.npos) return mark;
  }
  // Blanks between two digits divide numbers, and any commas are then decimal.
  for (size_t at = sample.find_first_of(" \t"); at != sample.npos; at = sample.find_first_of(" \t", at)) {
    const size_t before = at - 1;
    at = sample.find_first_not_of(" \t", at);
    if (sample[before] != ',' && sample[at] != ',') return sample.find(' ') == sample.npos ? '\t' : ' ';
  }
  return sample.find(',') != sample.npos || sample.empty() ? ',' : ' ';
}

// As pandas writes its column numbers, over a column of row numbers.
bool is_index_header(const std::vector<std::string>& cells) {
  for (size_t i = 1; i < cells.size(); ++i) {
    if (cells[i] != std::to_string(i - 1)) return false;
  }
  return cells[0].empty();
}

class MatrixReader {
 public:
  MatrixReader(std::string_view text, const std::string& file)
      : file_(file), delimiter_(matrix_delimiter(text)), rows_(text, delimiter_) {}

  Matrix read() {
    while (rows_.next(cells_)) {
      if (rows_.is_comment()) continue;
      if (height_ == 0 && !indexed_ && is_index_header(cells_)) {
        indexed_ = true;
      } else if (height_ > 0 || !is_title()) {
        add_row();
      }
    }
    if (height_ == 0) throw InputError(file_ + ": no row of numbers was found");
    style_.check(file_, delimiter_, false);
    return Eigen::Map<const Matrix>(values_.data(), width_, height_);
  }

 private:
  // A first row with one bad cell is a fault to report, not a title to pass over.
  bool is_title() const {
    NumberStyle trial;
    const auto numbers = std::ranges::count_if(
        cells_, [&](const std::string& cell) { return trial.read(cell, 0, 0).has_value(); });
    if (numbers == std::ssize(cells_)) return false;
    RowReader ahead = rows_;
    std::vector<std::string> next;
    while (ahead.next(next) && ahead.is_comment()) continue;
    return next.size() != cells_.size() || 2 * numbers < std::ssize(cells_);
  }

  void add_row() {
    const size_t first = indexed_ ? 1 : 0;
    for (size_t i = first; i < cells_.size(); ++i) {
      const std::optional<double> number = style_.read(cells_[i], rows_.line(), i);
      if (!number) {
        throw InputError(fmt::format("{}:{}: column {}: {}", file_, rows_.line(), i + 1,
                                     cells_[i].empty() ? "the cell is empty; write 0 or NaN"
                                                       : in_quotes(cells_[i]) + " is not a number"));
      }
      values_.push_back(*number);
    }
    const auto count = static_cast<Index>(cells_.size() - first);
    if (++height_ == 1) width_ = count;
    if (count != width_ || count == 0) {
      throw InputError(
          fmt::format("{}:{}: this row has {} numbers, but the first has {}; all rows must be equally long",
                      file_, rows_.line(), count, width_));
    }
    check_image_size(file_, width_, height_);
  }

  const std::string& file_;
  char delimiter_;
  RowReader rows_;
  NumberStyle style_;
  std::vector<std::string> cells_;
  std::vector<double> values_;
  Index width_ = 0, height_ = 0;
  bool indexed_ = false;
};

}  // namespace

Matrix read_text_matrix(std::string_view bytes, const std::string& file) {
  return MatrixReader(decode_text(bytes, file), file).read();
}

}  // namespace subray
