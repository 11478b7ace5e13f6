// Copying the points that an earlier sweep has in common with this one.
#pragma once

#include "store/journal.hpp"
#include "store/result_reader.hpp"

namespace subray {

class EarlierResult {
 public:
  struct Report {
    int64_t copied = 0;
    std::vector<std::string> warnings;  // why a grid, or the whole file, gave nothing
  };

  // The sweep that it stores is read again, with its paths starting where those of `sweep_file` do. Throws
  // InputError if it is not a result.
  EarlierResult(const Path& path, const Path& sweep_file);

  // Copies each point that is done there and has the same meaning, if it is `wanted` and the journal lacks
  // it.
  Report copy_to(Journal& journal, const Sweep& sweep, const PointSet& wanted) const;

 private:
  bool is_outdated(const Grid& grid, int64_t index, ParameterSet& point) const;

  Path path_;
  ResultReader reader_;
  Sweep sweep_;
  std::string obstacle_;  // to using any of it
};

}  // namespace subray
