// The rows of a text matrix: its titles, and the numbers under them.
#include <algorithm>

#include "base/numbers.hpp"
#include "base/words.hpp"
#include "formats/tables/text/delimited.hpp"
#include "formats/tables/text/table_doubt.hpp"
#include "formats/tables/text/text_titles.hpp"
#include "formats/text_file.hpp"

namespace subray {
namespace {

constexpr size_t kept_titles = 4;

// How many columns at the left are empty in every row.
size_t left_margin(RowReader rows) {
  size_t margin = largest_side;
  for (std::vector<std::string> cells; margin > 0 && rows.next(cells);) {
    const auto filled = std::ranges::find_if_not(cells, &std::string::empty);
    if (cells.size() > 1 && !rows.is_comment()) margin = std::min<size_t>(margin, filled - cells.begin());
  }
  return margin == largest_side ? 0 : margin;
}

class CellReader {
 public:
  CellReader(std::string_view text, const std::string& file, const TableOptions& options)
      : file_(file),
        options_(options),
        delimiter_(matrix_delimiter(text)),
        rows_(text, delimiter_),
        last_(last_row(text, delimiter_)),
        margin_(options.empty == EmptyCells::margin ? left_margin(rows_) : 0) {
    drop_margin(last_);
  }

  TextCells read() {
    size_t bare_width = 0;
    while (rows_.next(cells_, true)) {
      drop_margin(cells_);
      if (cells_.empty() && options_.empty != EmptyCells::missing) {
        bare_width = rows_.width();
      } else if (height_ > 0 ? !rows_.is_comment() : !take_title()) {
        add_row();
      }
    }
    if (height_ == 0)
      throw InputError(near_miss_.empty() ? file_ + ": no row of numbers was found" : near_miss_);
    style_.check(file_, delimiter_, false);
    if (percent_ && !plain_share_.empty())
      throw InputError(plain_share_ + " has no percent sign, but other cells have one");
    if (!options_.empty && (bare_width == static_cast<size_t>(width_) || std::ssize(last_) > width_)) {
      result_.table.notes.warnings.push_back(
          file_ +
          ": rows or columns of empty cells are left out; set empty = missing and clip = true if they are "
          "pixels, or empty = margin if not");
    }
    result_.table.values = Eigen::Map<const Matrix>(values_.data(), width_, height_);
    return std::move(result_);
  }

 private:
  void drop_margin(std::vector<std::string>& cells) const {
    if (cells.size() > margin_)
      cells.erase(cells.begin(), cells.begin() + static_cast<std::ptrdiff_t>(margin_));
  }

  // A last row of numbers with a slip in it passes for a title, if no row above it was whole.
  void note_near_miss(const UpperRow& row) {
    const auto word = [&](const std::string& cell) { return row.is_word(cell); };
    const auto last = std::ranges::find_if(cells_.rbegin(), cells_.rend(), word);
    if (last == cells_.rend() || last->find_first_of("0123456789") != last->find_first_not_of("[(+-."))
      return;
    near_miss_ = fmt::format("{}:{}: column {}: {} is not a number, and no row of numbers was found", file_,
                             rows_.line(), margin_ + (cells_.rend() - last), in_quotes(*last));
  }

  // True if this row stands above the numbers.
  bool take_title() {
    if (cells_.empty()) return false;
    if (!rows_.is_comment()) {
      RowReader ahead = rows_;
      std::vector<std::string> next;
      while (ahead.next(next) && ahead.is_comment()) continue;
      drop_margin(next);
      const UpperRow row{cells_, next, last_, rows_.width() - margin_, ahead.width() - margin_, options_};
      const bool corner = !result_.header_has_corner && row.has_corner();
      if (!corner && !row.is_title()) return false;
      if (next.empty()) note_near_miss(row);
      if (!result_.header_has_corner) result_.header = cells_;
      result_.header_has_corner = result_.header_has_corner || corner;
    }
    std::vector<std::string>& titles = result_.table.titles;
    if (titles.size() == kept_titles) titles.erase(titles.begin());
    titles.emplace_back(rows_.raw());
    return true;
  }

  double read_cell(size_t i, bool empty_is_missing) {
    std::string_view cell = cells_[i];
    const auto place = [&] {
      return fmt::format("{}:{}: column {}: ", file_, rows_.line(), margin_ + i + 1);
    };
    const bool label = i == 0 && result_.header_has_corner, percent = options_.shares && cell.ends_with('%');
    if (percent) cell = trim(cell.substr(0, cell.size() - 1));
    if (const std::optional<double> number =
            label ? cell_number(cell, false) : style_.read(cell, rows_.line(), margin_ + i)) {
      percent_ = percent_ || percent;
      if (options_.shares && !percent && *number != std::floor(*number) && plain_share_.empty())
        plain_share_ = place() + in_quotes(cell);
      return percent ? *number / 100 : *number;
    }
    if (cell.empty() ? empty_is_missing : is_missing_value(cell)) {
      result_.table.notes.corrected = true;
    } else if (cell.empty()) {
      if (options_.shares) throw InputError(place() + "the cell is empty; write 0");
      throw TableDoubt(
          place() + "the cell is empty",
          "; write 0 or NaN, or set empty = missing (such cells are NaN) or empty = margin (they "
          "surround the table)");
    } else if (i >= result_.leads.size()) {
      throw InputError(place() + in_quotes(cell) + " is not a number");
    } else if (result_.leads[i].words++ == 0) {
      result_.leads[i].fault = place() + in_quotes(cell) + " is not a number";
    }
    return not_a_number;
  }

  void add_row() {
    // Between labels, an empty cell can only be a missing value.
    const bool missing = options_.empty == EmptyCells::missing;
    if (missing) cells_.resize(rows_.width());
    if (result_.header_has_corner && rows_.width() - margin_ >= result_.header.size() &&
        cells_.size() < result_.header.size())
      cells_.resize(result_.header.size());
    if (++height_ == 1) {
      width_ = std::ssize(cells_);
      result_.first_line = rows_.line();
    }
    // Labels take up to one row and two columns.
    if (width_ > largest_side + 2 ||
        height_ > (width_ >= 3 && width_ <= 6 ? largest_side * largest_side : largest_side + 1))
      check_image_size(file_, width_, height_);
    for (size_t i = 0; i < cells_.size(); ++i) {
      values_.push_back(read_cell(i, missing || result_.header_has_corner));
      if (i < result_.leads.size() && height_ <= largest_side + 1)
        result_.leads[i].cells.push_back(cells_[i]);
    }
    if (std::ssize(cells_) == width_) return;
    throw TableDoubt(
        fmt::format("{}:{}: this row has {} numbers, but the first has {}; all rows must be equally long",
                    file_, rows_.line(), cells_.size(), width_),
        rows_.width() > cells_.size() && !options_.empty ? "; set empty = missing if empty cells are NaN"
                                                         : "");
  }

  const std::string& file_;
  const TableOptions& options_;
  char delimiter_;
  RowReader rows_;
  NumberStyle style_;
  std::vector<std::string> cells_, last_;
  size_t margin_;
  std::vector<double> values_;
  Index width_ = 0, height_ = 0;
  bool percent_ = false;
  std::string plain_share_;  // the place of one without a percent sign
  std::string near_miss_;
  TextCells result_;
};

}  // namespace

TextCells read_text_cells(std::string_view bytes, const std::string& file, const TableOptions& options) {
  return CellReader(decode_text(bytes, file), file, options).read();
}

}  // namespace subray
