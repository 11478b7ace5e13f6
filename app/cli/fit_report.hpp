// What subray fit prints.
#pragma once

#include "formats/tables/counts_file.hpp"
#include "grid/grid.hpp"
#include "inference/fitter.hpp"

namespace subray {

struct FitReport {
  const Grid& grid;
  const CountsTable& table;
  std::vector<Fit> fits;
  std::vector<std::vector<Index>> freedom = {};  // for each maximum of each fit  // one for each row

  std::string as_text() const;
  std::string as_csv() const;
  std::string as_json() const;
};

}  // namespace subray
