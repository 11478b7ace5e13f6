// Columns of numbers between an instrument's header and footer. Unlike a matrix, they may have gaps.
#include <algorithm>
#include <regex>

#include "base/cancel.hpp"
#include "base/numbers.hpp"
#include "base/words.hpp"
#include "formats/tables/column_table.hpp"
#include "formats/tables/text/delimited.hpp"
#include "formats/tables/text/text_table.hpp"
#include "formats/text_file.hpp"

namespace subray {
namespace {

bool has_digit(std::string_view text) { return text.find_first_of("0123456789") != text.npos; }

// A ratio to a reference that is dark, as at the ends of a spectrometer's range, leaves an error or infinity.
bool is_gap(std::string_view cell) {
  return is_missing_value(cell) || is_spreadsheet_error(cell) || cell.ends_with("∞") ||
         cell.find("1.#") != cell.npos;
}

// Between tabs a cell may be empty, which a run of blanks would hide.
char column_delimiter(std::string_view text) {
  if (const char mark = matrix_delimiter(text); mark != ' ') return mark;
  std::ptrdiff_t tabs = 0;
  std::vector<std::string> cells;
  for (RowReader rows(text, '\t'); rows.next(cells);) {
    if (!has_digit(rows.raw()) || rows.raw().find_first_not_of("0123456789+-.,eE\t ") != text.npos) continue;
    const auto own = static_cast<std::ptrdiff_t>(rows.width()) - 1;
    if (own == 0 || (tabs > 0 && own != tabs) ||
        std::ranges::any_of(cells, [](const std::string& cell) { return cell.find(' ') != cell.npos; }))
      return ' ';
    tabs = own;
  }
  return tabs > 0 ? '\t' : ' ';
}

// Whether the values are `first`, `first` + 1, and so on.
bool counts_on_from(const std::vector<double>& values, double first) {
  return values.size() > 1 && std::ranges::all_of(values, [&](double value) { return value == first++; });
}

class ColumnReader {
 public:
  // `labels`: how many words may stand before the numbers of a row.
  ColumnReader(std::string_view text, const std::string& file, char delimiter, size_t labels)
      : text_(text), file_(file), delimiter_(delimiter), labels_(labels), rows_(text, delimiter) {}

  // Returns nullopt if no row has numbers behind so many words.
  std::optional<ColumnTable> read() {
    std::string interruption;
    while (rows_.next(cells_)) {
      if (rows_.is_comment()) continue;
      if (table_.lines.empty() ? !begins_numbers() : !goes_on(interruption.empty())) {
        if (!table_.lines.empty() && interruption.empty()) interruption = first_word();
        continue;
      }
      if (!interruption.empty()) throw InputError(interruption);
      add_row();
    }
    if (table_.lines.empty()) return std::nullopt;
    style_.check(file_, delimiter_, false);
    table_.above = titles_above(text_, table_.lines[0]);
    for (Column& column : table_.columns)
      column.is_data = !std::ranges::all_of(column.values, [](double value) { return std::isnan(value); });
    drop_column_numbers();
    take_titles();
    mark_row_numbers();
    if (table_.lines.size() == 2 && data_columns().size() > 2 && table_.columns.back().name.empty())
      transpose();
    return std::move(table_);
  }

 private:
  // The cells of a row from its first number on.
  struct Tally {
    std::string_view first;
    size_t numbers = 0, slips = 0, words = 0;  // among the others; a slip has a digit in it
  };

  bool is_number(std::string_view cell) { return trial_style_.read(cell, 0, 0).has_value(); }

  Tally tally(const std::vector<std::string>& cells) {
    Tally found;
    size_t place = 0;
    for (const std::string& cell : cells) {
      if (cell.empty() || place++ < labels_) continue;
      if (found.first.empty()) {
        found.first = cell;
      } else {
        ++(is_number(cell) || is_gap(cell) ? found.numbers : has_digit(cell) ? found.slips : found.words);
      }
    }
    return found;
  }

  bool begins_numbers() {
    const Tally own = tally(cells_);
    const bool sound = is_number(own.first) && has_digit(own.first),
               rest_sound = own.numbers > 0 && own.slips + own.words == 0;
    if (sound && rest_sound) return true;
    // A row with gaps, slips or remarks is known by the next one.
    const bool slip = has_digit(own.first) || cell_number(own.first, false) || own.first.starts_with('#');
    if (sound ? own.numbers == 0 && own.words > 0 : !(slip && rest_sound && has_digit(cells_.back())))
      return false;
    RowReader ahead = rows_;
    std::vector<std::string> next;
    while (ahead.next(next) && ahead.is_comment()) continue;
    return rows_.width() > 1 && ahead.width() == rows_.width() && is_number(tally(next).first);
  }

  // Spectrometers close with text such as "4 rows written". A row with a slip in it is still a row.
  bool goes_on(bool unbroken) {
    // A spreadsheet may have notes in the margin at the left.
    if (margin_ > 0 && margin_ + 1 < cells_.size() && is_number(cells_[margin_])) return true;
    const Tally own = tally(cells_);
    if (!is_number(own.first))
      return !own.first.empty() && has_digit(own.first.substr(0, 1)) && own.numbers > 0 &&
             own.slips + own.words == 0;
    return own.words == 0 ||
           (unbroken && rows_.width() == table_.columns.size() && (own.numbers > 0 || own.words == 1));
  }

  std::string not_a_number_at(size_t column) const {
    return fmt::format("{}:{}: column {}: {} is not a number", file_, rows_.line(), column + 1,
                       in_quotes(cells_[column]));
  }

  std::string first_word() {
    const auto word = std::ranges::find_if(
        cells_, [&](const std::string& cell) { return !cell.empty() && !is_number(cell); });
    return not_a_number_at(word == cells_.end() ? 0 : word - cells_.begin());
  }

  void add_row() {
    std::vector<Column>& columns = table_.columns;
    if (table_.lines.empty()) {
      columns.resize(rows_.width());
      first_filled_ = cells_.size();
      margin_ = std::ranges::find_if_not(cells_, &std::string::empty) - cells_.begin();
    }
    // The numbers that pandas gives to the columns may lack one for the index.
    if (table_.lines.size() == 1 && cells_.size() == columns.size() + 1 && numbers_the_columns())
      columns.insert(columns.begin(), {{not_a_number}});
    if (cells_.size() > columns.size() || (rows_.width() < first_filled_ && cells_.size() > labels_ + 1))
      throw InputError(
          fmt::format("{}:{}: this row has {} cells, but the first has {}; all rows must be equally long",
                      file_, rows_.line(), cells_.size(), columns.size()));
    table_.lines.push_back(rows_.line());
    if (table_.lines.size() <= 3) row_names_.push_back({labels_ > 0 ? cells_[0] : "", rows_.line(), false});
    if (table_.lines.size() > 3)
      check_table_size(file_, static_cast<double>(table_.lines.size()), static_cast<double>(columns.size()));
    if (table_.lines.size() % 4096 == 0) stop_if_cancelled();
    cells_.resize(columns.size());
    for (size_t i = 0; i < columns.size(); ++i) {
      const std::optional<double> number = style_.read(cells_[i], rows_.line(), i);
      columns[i].values.push_back(number.value_or(not_a_number));
      if (!number && !cells_[i].empty() && columns[i].fault.empty() && !is_gap(cells_[i]))
        columns[i].fault = not_a_number_at(i);
    }
  }

  std::vector<Column*> data_columns() {
    std::vector<Column*> found;
    for (Column& column : table_.columns) {
      if (column.is_data) found.push_back(&column);
    }
    return found;
  }

  bool numbers_the_columns() const {
    std::vector<double> top;
    for (const Column& column : table_.columns) {
      if (!std::isnan(column.values[0])) top.push_back(column.values[0]);
    }
    return counts_on_from(top, 0);
  }

  // No wavelength is 0, so a first row of 0, 1, ... is pandas's header. It is empty over an index.
  void drop_column_numbers() {
    if (!numbers_the_columns()) return;
    table_.lines.erase(table_.lines.begin());
    row_names_.erase(row_names_.begin());
    for (Column& column : table_.columns) {
      column.is_data = column.is_data && !std::isnan(column.values[0]);
      column.values.erase(column.values.begin());
    }
  }

  // False unless the line has a title for each column when it is divided so.
  bool take_titles(const TitleLine& line, char delimiter) {
    std::vector<Column*> under;
    std::vector<std::string> cells;
    if (delimiter == delimiter_ && delimiter != ' ') RowReader(line.text, delimiter).next(cells);
    for (Column& column : table_.columns) {
      if (column.is_data || !column.fault.empty()) under.push_back(&column);
    }
    if (under.size() < 2) return false;
    if (std::ssize(cells) > under.back() - table_.columns.data() && cells.size() <= table_.columns.size()) {
      under.clear();
      for (size_t i = 0; i < cells.size(); ++i) under.push_back(&table_.columns[i]);
    } else {
      cells = title_cells(line.text, delimiter);
      // R and pandas give the rows' labels no title.
      const Column& first = *under[0];
      if (cells.size() + 1 == under.size() && cells.size() > 1 &&
          (!first.is_data || counts_on_from(first.values, 0) || counts_on_from(first.values, 1)))
        cells.insert(cells.begin(), "");
      if (cells.size() != under.size()) return false;
    }
    const bool header = !line.comment && delimiter == delimiter_ && under.back()->name.empty();
    for (size_t i = 0; i < cells.size(); ++i) {
      if (cells[i].empty()) continue;
      under[i]->titles.push_back({cells[i], line.line, line.comment});
      if (header) under[i]->name = cells[i];
    }
    return true;
  }

  void take_titles() {
    for (size_t i = 0; i < std::min(heading_lines, table_.above.size()); ++i) {
      for (const char delimiter : delimiter_ + std::string(";\t|, ")) {
        if (take_titles(table_.above[i], delimiter)) break;
      }
    }
  }

  void mark_row_numbers() {
    for (std::vector<Column*> data = data_columns(); data.size() > 2; data.erase(data.begin())) {
      const Column& first = *data[0];
      const std::string name = lower_case(first.name);
      if (!counts_on_from(first.values, 0) && name != "index" && !name.starts_with("unnamed:") &&
          !(name.empty() && !data[1]->name.empty()))
        return;
      data[0]->is_data = false;
    }
  }

  // Two long rows are the two columns.
  void transpose() {
    std::vector<Column> columns(2);
    for (size_t row = 0; row < 2; ++row) {
      columns[row].name = row_names_[row].text;
      if (labels_ > 0) columns[row].titles = {row_names_[row]};
      for (const Column& column : table_.columns) {
        if (!column.is_data) continue;
        columns[row].values.push_back(column.values[row]);
        if (columns[row].fault.empty()) columns[row].fault = column.fault;
      }
    }
    table_.columns = std::move(columns);
    table_.lines.assign(table_.columns[0].values.size(), 0);
  }

  std::string_view text_;
  const std::string& file_;
  char delimiter_;
  size_t labels_, first_filled_ = 0, margin_ = 0;
  RowReader rows_;
  NumberStyle style_, trial_style_;
  std::vector<std::string> cells_;
  TitleLines row_names_;
  ColumnTable table_;
};

// The header of astropy's ECSV is YAML. Its list `datatype` has an item for each column, which is either in
// braces, where it may run on over lines, or has a line for each key.
std::vector<std::string> ecsv_units(std::string_view text) {
  constexpr size_t longest_item = 2000;
  std::vector<std::string> items;
  text.remove_prefix(std::min(text.size(), text.find("\n# datatype:") + 1));
  std::vector<std::string> cells;
  RowReader lines(text, '\n');
  for (lines.next(cells);
       lines.next(cells) && (lines.raw().starts_with("# -") || lines.raw().starts_with("#  "));) {
    if (lines.raw().starts_with("# -") || items.empty()) items.emplace_back();
    items.back().append(items.back().starts_with('{') ? " " : items.back().empty() ? "" : ",");
    items.back().append(trim(lines.raw().substr(3)));
  }
  static const std::regex unit(R"((^|[{,]) ?unit: *['"]?([^,}'"]*))");
  for (std::string& item : items) {
    std::smatch found;
    item.resize(std::min(item.size(), longest_item));
    item = std::regex_search(item, found, unit) ? std::string(trim(found.str(2))) : "";
  }
  return items;
}

}  // namespace

ColumnTable read_text_columns(std::string_view bytes, const std::string& file) {
  std::string text = decode_text(bytes, file, Nuls::in_titles);
  const bool ecsv = text.starts_with("# %ECSV");
  const char delimiter = !ecsv                                          ? column_delimiter(text)
                         : text.find("\n# delimiter: ','") != text.npos ? ','
                                                                        : ' ';
  // ECSV writes a missing value as "".
  for (size_t at = 0; ecsv && delimiter == ' ' && (at = text.find(" \"\"", at)) != text.npos;)
    text.replace(at, 3, " NA");
  for (size_t labels = 0; labels <= max_label_columns; ++labels) {
    std::optional<ColumnTable> table = ColumnReader(text, file, delimiter, labels).read();
    if (!table) continue;
    if (!ecsv) return std::move(*table);
    const std::vector<std::string> units = ecsv_units(text);
    // A header that no longer fits the table is a comment like any other.
    if (units.size() != table->columns.size()) return std::move(*table);
    table->format = ColumnTable::Format::ecsv;
    table->above.clear();
    for (size_t i = 0; i < units.size(); ++i) {
      table->columns[i].unit = units[i];
      std::erase_if(table->columns[i].titles, [](const TitleLine& title) { return title.comment; });
    }
    return std::move(*table);
  }
  throw InputError(file + ": no row of two or more numbers was found");
}

}  // namespace subray
