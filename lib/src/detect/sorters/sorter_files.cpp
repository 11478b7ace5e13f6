#include "detect/sorters/sorter_files.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "formats/tables/background_file.hpp"
#include "formats/tables/complex_matrix.hpp"
#include "formats/tables/crosstalk_file.hpp"
#include "formats/tables/mode_label.hpp"

namespace subray {
namespace {

// What float32, or six printed digits, can leave of a gain of 1.
constexpr double rounded_gain = 4e-6;

void check_crosstalk(const Matrix& matrix, std::string_view name) {
  for (Index mode = 0; mode < matrix.cols(); ++mode) {
    for (Index detector = 0; detector < matrix.rows(); ++detector) {
      const double share = matrix(detector, mode);
      if (share >= 0 && share < infinity) continue;
      throw InputError(
          fmt::format("{}: row {}, column {} of the matrix is {} ({}); a share of the light is from 0 to 1",
                      name, detector + 1, mode + 1, share < 0 ? "negative" : "not a finite number", share));
    }
  }
  for (Index mode = 0; mode < matrix.cols(); ++mode) {
    if (matrix.col(mode).sum() <= 1 + sum_slack) continue;
    const char* guess =
        (matrix.rowwise().sum().array() < 1.001).all() && matrix.col(mode).sum() > 1.001
            ? "; if the rows are the modes, transpose it"
        : matrix.maxCoeff() > 2
            ? "; write percentages with their sign, as in 95%, and divide counts by their mode's total"
            : "";
    throw InputError(
        fmt::format("{}: column {} of the matrix sums to {:.12g}, so it creates light; a mode's shares (its "
                    "column) sum to at most 1{}",
                    name, mode + 1, matrix.col(mode).sum(), guess));
  }
}

std::optional<CrosstalkFile> crosstalk_file(const Settings& settings) {
  const Setting* given = settings.file(crosstalk_key);
  if (given == nullptr) return std::nullopt;
  return given->blame([&, name = given->text()] {
    CrosstalkFile file(settings.context().inputs.bytes(name), name);
    check_crosstalk(file.matrix(), name);
    return file;
  });
}

// The output that a label names: from 0, with the remainder last.
std::optional<Index> output_named(const std::string& label, const SorterOutputs& outputs) {
  const std::string word = lower_case(label);
  if (const auto name = std::ranges::find(outputs.names, word); name != outputs.names.end())
    return name - outputs.names.begin();
  if (const auto numbered = numbered_label(word); numbered && numbered->first == "d")
    return numbered->second - 1;
  if (const auto hermite = mode_label(label, Headings::hermite);
      hermite && !hermite->rest && hermite->certainty <= ModeLabel::Certainty::described) {
    const auto name =
        std::ranges::find(outputs.names, lower_case(heading_of(hermite->number, Headings::hermite)));
    if (outputs.family == SorterOutputs::named)
      return name != outputs.names.end() ? name - outputs.names.begin() : -1;
  }
  const std::optional<ModeLabel> mode =
      mode_label(label, outputs.family == SorterOutputs::mode_file ? Headings::mode_file : Headings::noll);
  if (!mode || mode->certainty > ModeLabel::Certainty::doubtful) return std::nullopt;
  if (mode->rest) return std::ssize(outputs.numbers);
  const auto number = std::ranges::find(outputs.numbers, mode->number);
  return outputs.family != SorterOutputs::named && number != outputs.numbers.end()
             ? number - outputs.numbers.begin()
             : -1;
}

// For each of `count` outputs, its place in the file. If `labels` name none, a header in `titles` may, and
// otherwise the file's order holds.
std::vector<Index> file_order(std::vector<std::string> labels, const TitleLines& titles,
                              const SorterOutputs& outputs, Index count, bool detectors,
                              const std::string& file) {
  const auto output_of = [&](const std::string& label) { return output_named(label, outputs); };
  // Where the outputs are modes, a title's D1, D2, ... are the rows.
  const auto in_title = [&](const std::string& label) {
    return detectors || !mode_label(label, Headings::detectors) ? output_of(label) : std::nullopt;
  };
  if (std::ssize(labels) != count ||
      std::ranges::none_of(labels, [&](const std::string& label) { return output_of(label).has_value(); }))
    labels = header_in_titles(titles, count, in_title, file);
  const bool named = !labels.empty();
  std::vector<Index> order(count, -1);
  for (Index i = 0; i < count; ++i) {
    const Index output = named ? output_of(labels[i]).value_or(-1) : i;
    if (output < 0 || output >= count || order[output] >= 0)
      throw InputError(fmt::format("{}: the label {} names no output of this sorter, or names one twice",
                                   file, in_quotes(labels[i])));
    order[output] = i;
  }
  return order;
}

}  // namespace

void check_sorter_files(const Settings& settings) {
  crosstalk_file(settings);
  if (const Setting* given = settings.file(background_key))
    given->blame([&] { return settings.context().inputs.bytes(given->text()).size(); });
}

ComplexMatrix read_mixing(const Settings& settings, const SorterOutputs& outputs) {
  const Setting* given = settings.find(mixing_key);
  if (given == nullptr) return {};
  return given->blame([&, name = given->text()]() -> ComplexMatrix {
    const ComplexTable table = read_complex_matrix(settings.context().inputs.bytes(name), name);
    const Index modes = std::ssize(outputs.numbers);
    if (table.values.cols() != modes) {
      throw InputError(
          fmt::format("{}: the matrix has the wrong shape: it has {} columns, but a sorter of {} modes needs "
                      "a column for each, and a row for each detector",
                      name, table.values.cols(), modes));
    }
    auto [left, gains, right] = complex_svd(table.values);
    if (gains[0] > 1 + rounded_gain) {
      throw InputError(fmt::format(
          "{}: the matrix creates light: its largest singular value is {:.8g}, and may be at most 1", name,
          gains[0]));
    }
    // Rounding must not pass for light that is created, or that reaches the faint remainder.
    const auto rounded = ((gains.array() - 1).abs() < rounded_gain).eval();
    ComplexMatrix matrix = table.values;
    if (rounded.select((gains.array() - 1).abs(), 0).maxCoeff() > 1e-14 && gains[0] > 1)
      matrix = complex_outer_product(left * rounded.select(1, gains).asDiagonal(), right);
    return matrix(Eigen::seqN(0, matrix.rows()),
                  file_order(table.column_labels, table.titles, outputs, modes, false, name));
  });
}

Matrix read_crosstalk(const Settings& settings, const SorterOutputs& outputs) {
  const std::optional<CrosstalkFile> file = crosstalk_file(settings);
  if (!file) return {};
  const Index modes = std::ssize(outputs.numbers);
  Matrix measured = outputs.family == SorterOutputs::named
                        ? file->arranged(outputs.names)
                        : file->arranged(outputs.numbers, outputs.family == SorterOutputs::mode_file);
  settings.take_notes(*settings.find(crosstalk_key),
                      {.corrected = file->notes().corrected || measured != file->matrix()});
  if (measured.rows() != modes || measured.cols() != modes) {
    throw InputError(
        fmt::format("the crosstalk matrix has the wrong size: it is {} x {}, but {} modes need {} x {}",
                    measured.rows(), measured.cols(), modes, modes, modes));
  }
  return measured;
}

Matrix read_background(const Settings& settings, const SorterOutputs& outputs, bool remainder) {
  const Setting* given = settings.file(background_key);
  if (given == nullptr) return {};
  return given->blame([&, name = given->text()]() -> Matrix {
    const BackgroundShape shape{std::ssize(outputs.numbers) + (remainder ? 1 : 0),
                                settings.whole_number(channels_key), remainder};
    const auto [values, labels, titles] =
        read_background_file(settings.context().inputs.bytes(name), name, shape, background_key.limits.most);
    warn_of_background_in_counts(settings, values.maxCoeff());
    return values(file_order(labels, titles, outputs, shape.detectors, true, name),
                  Eigen::seqN(0, values.cols()));
  });
}

}  // namespace subray
