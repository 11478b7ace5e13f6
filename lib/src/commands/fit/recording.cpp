#include "commands/fit/recording.hpp"

#include <fmt/ranges.h>

#include "base/cancel.hpp"
#include "commands/fit/fit_columns.hpp"

namespace subray {

Recording::Recording(const Grid& grid, const CountsTable& table, std::vector<CountsTable::Row> rows,
                     std::string file, Frames frames)
    : rows_(std::move(rows)),
      file_(std::move(file)),
      frames_(std::move(frames)),
      columns_(outcome_columns(grid, table)),
      electronics_(outcome_electronics(grid.problem, only_counter(grid, "a fit"), grid.base)) {}

std::string Recording::place(Index exposure, Index outcome) const {
  for (const FrameFile& file : frames_.files) {
    const Index pixels = file.size().columns * file.size().rows;
    if (outcome < pixels) return file.place(exposure, outcome);
    outcome -= pixels;
  }
  return fmt::format("{}:{}: detector {}: ", file_, rows_[exposure].line, outcome + 1);
}

CountsTable::Row Recording::read(Index exposure) {
  CountsTable::Row row =
      frames_.files.empty() ? rows_[exposure] : CountsTable::Row{static_cast<int>(exposure + 1), {}, {}};
  for (FrameFile& file : frames_.files) row.counts = stacked(row.counts, file.read(exposure));
  const Array raw = row.counts(columns_);
  row.counts.resize(raw.size());
  for (Index k = 0; k < raw.size(); ++k) {
    const Electronics& own = electronics_[k];
    double& output = row.counts[k] = own.output(raw[k]);
    if (std::abs(output) > max_counts)
      throw InputError(fmt::format("{}{} is past the limit of 1e15 electrons", place(exposure, k), raw[k]));
    if (output >= 0 || own.read_noise > 0) continue;
    if (!frames_.clip)
      throw InputError(
          fmt::format("{}{} is {}; leave the background in the counts, and give read_noise to fit such "
                      "values as they are{}",
                      place(exposure, k), raw[k], own.offset != 0 ? "under camera_offset" : "negative",
                      frames_.files.empty() ? "" : ", or set clip=true to take such pixels as 0"));
    output = 0;
    ++clipped_;
  }
  return row;
}

Recording::Survey Recording::survey() {
  Survey survey;
  const Array steps = Array::NullaryExpr(outcomes(), [&](Index k) { return electronics_[k].step(); });
  for (Index exposure = 0; exposure < size(); ++exposure) {
    stop_if_cancelled();
    survey.most_electrons = std::max(survey.most_electrons, (read(exposure).counts / steps).sum());
  }
  std::vector<std::string> names;
  for (const FrameFile& file : frames_.files) {
    names.push_back(file.name());
    std::ranges::copy(file.warnings(), std::back_inserter(survey.warnings));
  }
  if (clipped_ > 0)
    survey.warnings.push_back(
        fmt::format("{}: {} negative pixels are taken as 0, which raises the background",
                    fmt::join(names, ", "), clipped_));
  return survey;
}

}  // namespace subray
