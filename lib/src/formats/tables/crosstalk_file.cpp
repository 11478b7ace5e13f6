#include "formats/tables/crosstalk_file.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "base/words.hpp"
#include "formats/tables/mode_label.hpp"
#include "formats/tables/number_table.hpp"
#include "formats/tables/text/delimited.hpp"

namespace subray {
namespace {

// What float32, or six printed digits, can leave of a sum of 1.
constexpr double rounded_sum = 2e-6, exact_sum = 1e-12;

// NumPy writes a header as a comment, and with a separator of its own.
std::vector<std::string> labels_in_titles(const std::vector<std::string>& titles, Index count) {
  for (auto title = titles.rbegin(); title != titles.rend(); ++title) {
    for (const char delimiter : {',', ';', '\t', ' '}) {
      std::vector<std::string> cells;
      RowReader(
          trim(std::string_view(*title).substr(std::min(title->find_first_not_of("#%/"), title->size()))),
          delimiter)
          .next(cells);
      std::erase_if(cells, [](const std::string& cell) {
        return !mode_label(cell, Headings::noll) && !mode_label(cell, Headings::mode_file);
      });
      if (std::ssize(cells) == count) return cells;
    }
  }
  return {};
}

// Rounding must not pass for light that is created, or that reaches the faint remainder. True if it changed.
bool undo_rounding(Matrix& matrix) {
  const Array excess = matrix.colwise().sum().transpose().array() - 1;
  if (!(excess > exact_sum).any() && matrix.cast<float>().cast<double>() != matrix) return false;
  const Eigen::Array<bool, Eigen::Dynamic, 1> rounded =
      excess.abs() > exact_sum && excess.abs() <= rounded_sum;
  for (Index mode = 0; mode < matrix.cols(); ++mode) {
    if (rounded[mode]) matrix.col(mode) /= 1 + excess[mode];
  }
  return rounded.any();
}

// Where each of `wanted` is in `given`. Nothing unless they hold the same items, each once.
template <class Item>
std::optional<std::vector<Index>> permutation(const std::vector<Item>& given,
                                              const std::vector<Item>& wanted) {
  if (given.empty() || given.size() != wanted.size()) return std::nullopt;
  std::vector<Index> order;
  for (const Item& item : wanted) {
    if (std::ranges::count(given, item) != 1 || std::ranges::count(wanted, item) != 1) return std::nullopt;
    order.push_back(std::ranges::find(given, item) - given.begin());
  }
  return order;
}

}  // namespace

CrosstalkFile::CrosstalkFile(std::string_view bytes, const std::string& file) : file_(file) {
  NumberTable table = read_number_table(bytes, file, true);
  check_image_size(file, table.values.rows(), table.values.cols());
  matrix_ = table.values.transpose();
  column_labels_ = labels_in_titles(table.titles, matrix_.cols());
  if (column_labels_.empty()) column_labels_ = std::move(table.column_labels);
  row_labels_ = std::move(table.row_labels);
  titles_ = std::move(table.above);
  // Spreadsheets show the sums of the columns.
  if (const std::string last = row_labels_.empty() ? "" : lower_case(row_labels_.back());
      matrix_.rows() == matrix_.cols() + 1 && (last.starts_with("total") || last.starts_with("sum"))) {
    row_labels_.pop_back();
    matrix_.conservativeResize(matrix_.cols(), Eigen::NoChange);
  }
  notes_.corrected = undo_rounding(matrix_);
}

std::optional<std::vector<Index>> CrosstalkFile::places(const std::vector<std::string>& labels,
                                                        const std::vector<Index>& modes,
                                                        bool fixed_modes) const {
  std::vector<Index> named, numbers;
  bool in_place = true;
  for (size_t i = 0; i < labels.size(); ++i) {
    const auto number = numbered_label(labels[i]);
    const std::optional<ModeLabel> label =
        mode_label(labels[i], fixed_modes ? Headings::mode_file : Headings::noll);
    if (number && (numbers.empty() || labels[0].starts_with(number->first)))
      numbers.push_back(number->second);
    // "mode 2" may only count the columns.
    if (!label || label->rest || label->certainty == ModeLabel::Certainty::unclear ||
        (number && label->certainty == ModeLabel::Certainty::doubtful))
      continue;
    named.push_back(label->number);
    in_place = in_place && label->number == modes[i];
  }
  if (auto order = permutation(named, modes)) return order;
  if (!in_place) {
    throw InputError(fmt::format(
        "{}: the labels {} are not the sorter's modes {}{}, in any order; mend the labels or measure", file_,
        in_quotes(fmt::format("{}", fmt::join(labels, ", "))), fixed_modes ? 'M' : 'Z',
        fmt::join(modes, fixed_modes ? ", M" : ", Z")));
  }
  if (numbers.size() != modes.size() || std::ranges::is_sorted(numbers)) return std::nullopt;
  if (auto order = permutation(numbers, modes)) return order;
  std::vector<Index> sorted = numbers;
  std::ranges::sort(sorted);
  return permutation(numbers, sorted);
}

Matrix CrosstalkFile::arranged(const std::vector<Index>& modes, bool fixed_modes) const {
  // The sorter refuses a wrong size.
  if (matrix_.rows() != std::ssize(modes) || matrix_.cols() != std::ssize(modes)) return matrix_;
  return arranged(places(row_labels_, modes, fixed_modes), places(column_labels_, modes, fixed_modes));
}

Matrix CrosstalkFile::arranged(const std::vector<std::string>& names) const {
  if (matrix_.rows() != std::ssize(names) || matrix_.cols() != std::ssize(names)) return matrix_;
  const auto order = [&](std::vector<std::string> labels) {
    for (std::string& label : labels) label = lower_case(trim(label));
    return permutation(labels, names);
  };
  const auto named = [&](const std::string& label) -> std::optional<Index> {
    const auto name = std::ranges::find(names, lower_case(label));
    return name != names.end() ? std::optional(name - names.begin()) : std::nullopt;
  };
  Order columns = order(column_labels_);
  if (!columns) columns = order(header_in_titles(titles_, std::ssize(names), named, file_));
  return arranged(order(row_labels_), columns);
}

Matrix CrosstalkFile::arranged(const Order& rows, const Order& columns) const {
  std::vector<Index> as_written(matrix_.rows());
  std::iota(as_written.begin(), as_written.end(), 0);
  if (columns && rows) return matrix_(*rows, *columns);
  if (!columns && !rows)
    return matrix_(permutation(row_labels_, column_labels_).value_or(as_written), as_written);

  // One side's labels hold for both, if each mode then reaches its own detector best.
  const std::vector<Index>& order = columns ? *columns : rows.value_or(as_written);
  if (order == as_written ||
      (matrix_.colwise().maxCoeff().transpose().array() == matrix_.diagonal().array()).all())
    return matrix_(order, order);
  throw InputError(
      fmt::format("{}: the {} are labelled in another order than the sorter's modes, and the order of the {} "
                  "is not clear; label them too",
                  file_, columns ? "columns" : "rows", columns ? "rows" : "columns"));
}

}  // namespace subray
