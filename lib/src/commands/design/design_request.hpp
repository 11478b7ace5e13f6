// What `subray design` is asked, apart from the sweep.
#pragma once

#include <cstdint>
#include <string_view>

namespace subray {

inline constexpr int max_design_modes = 200, max_design_starts = 10'000;

// Unless it is given, it is a detection if every grid has `versus` and none says what to estimate.
enum class DesignGoal { automatic, estimation, detection };

// Throws InputError.
DesignGoal design_goal(std::string_view name);

inline constexpr int max_design_order = 200;

struct DesignRequest {
  int modes = 0, starts = 24;
  int64_t seed = 0;
  int threads = 0;  // 0: the usable cores
  DesignGoal goal = DesignGoal::automatic;
  bool real = false;  // these two are as in ModeLimits
  int order = 0;
};

}  // namespace subray
