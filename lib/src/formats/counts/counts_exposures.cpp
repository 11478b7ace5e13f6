// Which rows of a counts file are exposures.
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "formats/counts/counts_sheet.hpp"
#include "formats/tables/mode_label.hpp"
#include "formats/tables/text/delimited.hpp"

namespace subray {
namespace {

using SheetRow = CountsSheet::Row;

// With fewer counts, an exposure can equal the sum of the others by chance.
constexpr double min_sure_total = 100;

// "Total", "Grand total:", "Mean (n = 5)"
bool names_a_summary(const std::string& cell) {
  static const std::vector<std::string_view> words = split(
      "total,totals,grand total,subtotal,total "
      "counts,sum,sums,\u03a3,\u2211,mean,average,avg,median,std,stdev,std dev,sd,"
      "standard deviation,variance,min,max,summe,gesamt,mittelwert,somme,moyenne,suma,totale",
      ',');
  return std::ranges::count(
             words, lower_case(trim(std::string_view(cell).substr(0, cell.find_first_of(":(="))))) > 0;
}

// "#12" may be a run's number.
bool is_run_number(const std::string& cell) {
  return cell.size() > 1 && cell[0] == '#' && cell.find_first_not_of("0123456789", 1) == cell.npos;
}

class ExposureFilter {
 public:
  ExposureFilter(CountsSheet& sheet, Headings headings, std::vector<std::string>& warnings)
      : sheet_(sheet), warnings_(warnings) {
    for (size_t i = 0; i < sheet.header.cells.size(); ++i) {
      const std::optional<ModeLabel> label = mode_label(sheet.header.cells[i], headings);
      (label && label->certainty <= ModeLabel::Certainty::doubtful ? counts_ : others_).push_back(i);
    }
  }

  void run() {
    const bool labelled = !others_.empty() && others_[0] == 0;
    std::erase_if(sheet_.rows,
                  [&](const SheetRow& row) { return row.commented && !(labelled && has_count(row)); });
    if (!sheet_.rows.empty() && gives_units(sheet_.rows[0]))
      leave_out("it gives units",
                [first = sheet_.rows[0].line](const SheetRow& row) { return row.line == first; });
    leave_out("it is a summary", [&](const SheetRow& row) {
      return names_a_summary(row.cells[0]) || std::ranges::any_of(others_, [&](size_t i) {
               return i < row.cells.size() && i == label_column(row) && names_a_summary(row.cells[i]);
             });
    });
    if (ends_with_sum())
      leave_out("it is the sum of the rows above",
                [last = sheet_.rows.back().line](const SheetRow& row) { return row.line == last; });
    // Where every row begins with the mark, it is part of the labels.
    leave_out("it is commented out", [](const SheetRow& row) { return row.commented; });
    leave_out("it is commented out",
              [](const SheetRow& row) { return row.commented && !is_run_number(row.cells[0]); });
  }

 private:
  static double number_at(const SheetRow& row, size_t i) {
    return i < row.cells.size() ? NumberStyle().read(row.cells[i], 0, 0).value_or(-1) : -1;
  }
  static size_t label_column(const SheetRow& row) {
    const auto is_label = [](const std::string& cell) {
      return !cell.empty() && !NumberStyle().read(cell, 0, 0);
    };
    return std::ranges::find_if(row.cells, is_label) - row.cells.begin();
  }
  bool has_count(const SheetRow& row) const {
    return std::ranges::any_of(counts_, [&](size_t i) { return number_at(row, i) >= 0; });
  }

  bool gives_units(const SheetRow& row) const {
    return std::ranges::all_of(counts_, [&](size_t i) {
      std::string unit = i < row.cells.size() ? lower_case(row.cells[i]) : "";
      std::erase_if(unit, [](char c) { return c == '(' || c == ')' || c == '[' || c == ']'; });
      return unit == "-" || unit == "counts" || unit == "count" || unit == "cts" || unit == "photons";
    });
  }

  bool ends_with_sum() const {
    if (sheet_.rows.size() < 3) return false;
    double total = 0;
    for (const size_t i : counts_) {
      double all = 0, uncommented = 0;
      for (size_t k = 0; k + 1 < sheet_.rows.size(); ++k) {
        all += number_at(sheet_.rows[k], i);
        if (!sheet_.rows[k].commented) uncommented += number_at(sheet_.rows[k], i);
      }
      const double last = number_at(sheet_.rows.back(), i);
      if (last != all && last != uncommented) return false;
      total += last;
    }
    return total >= min_sure_total;
  }

  // Unless no row would be left.
  template <class Test>
  void leave_out(std::string_view reason, const Test& test) {
    if (std::ranges::all_of(sheet_.rows, test)) return;
    std::erase_if(sheet_.rows, [&](const SheetRow& row) {
      if (!test(row)) return false;
      warnings_.push_back(
          fmt::format("{}:{}: this row is not fitted, since {}", sheet_.file, row.line, reason));
      return true;
    });
  }

  CountsSheet& sheet_;
  std::vector<std::string>& warnings_;
  std::vector<size_t> counts_, others_;
};

}  // namespace

void keep_exposures(CountsSheet& sheet, Headings headings, std::vector<std::string>& warnings) {
  ExposureFilter(sheet, headings, warnings).run();
}

}  // namespace subray
