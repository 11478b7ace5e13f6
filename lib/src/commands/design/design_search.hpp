// The starts of a design, shared over threads.
#pragma once

#include "commands/design/design_request.hpp"
#include "inference/design/descent.hpp"

namespace subray {

struct SearchResult {
  std::vector<Candidate> candidates;  // the best first
  std::vector<double> start_scores;   // NaN for a start that a stop came before
};

// It does not depend on the number of threads. `stop` must own all that it uses.
SearchResult search_sorters(const std::shared_ptr<const DesignTask>& task, const DesignRequest& request,
                            const StopRequest& stop);

}  // namespace subray
