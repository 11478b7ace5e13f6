// A grid's labelled arrays while its points come in.
#pragma once

#include <mutex>

#include "commands/compute/grid_layout.hpp"
#include "subray/dataset.hpp"

namespace subray {

class GridArrays {
 public:
  explicit GridArrays(GridLayout layout);

  static double bytes(const GridLayout& layout);

  // Several threads may call these at once, for different points.
  void put(int64_t point, std::span<const double> row);
  void fail(int64_t point, const std::string& reason);

  // Once every point is in.
  Dataset take();

 private:
  LabelledArray over_grid(const Field& field, LabelledArray::Type type, double value) const;
  void add_failures(Dataset& dataset) const;

  GridLayout layout_;
  std::vector<LabelledArray> fields_;
  std::mutex mutex_;
  std::map<std::string, std::vector<int64_t>> failed_;  // by reason
};

}  // namespace subray
