// The commands as C++ and Python call them. Each takes a table of keys, works on threads of its own, and
// calls `progress` as GridOptions says; the total is 0 while it is not known. All throw InputError.
#pragma once

#include "commands/design/design_request.hpp"
#include "commands/simulate/exposure_request.hpp"
#include "subray/compute_grid.hpp"

namespace subray {

// What a front end needs to know of the keys.
struct KeywordTable {
  std::string help, version;
  // By name: "length" (in `unit`), "angle", "file" for one that may name a file, or "other".
  std::vector<std::pair<std::string_view, std::string_view>> quantities = {};
};

KeywordTable keyword_table();

Dataset compute_from(Argument keys, const GridOptions& options);

// Throws PointError.
Dataset modes_from(Argument keys, int samples, const GridOptions& options);

// Ends the search after `time_limit` seconds. Throws PointError.
Dataset design_from(Argument keys, DesignRequest request, double time_limit, const GridOptions& options);

// The columns of `fit --csv`. The counts, or each arm's `frames`, are those of a file, or else its
// `contents`. Throws PointError.
Dataset fit_from(std::vector<std::string> files, std::vector<std::string> contents, bool frames,
                 Argument keys, const GridOptions& options);

// These throw PointError.
Dataset state_from(Argument keys, const GridOptions& options);
Dataset expected_from(Argument keys, const GridOptions& options);
Dataset simulate_from(Argument keys, const ExposureRequest& request, const GridOptions& options);

}  // namespace subray
