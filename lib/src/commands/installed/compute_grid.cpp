#include "subray/compute_grid.hpp"

#include "base/errors.hpp"
#include "commands/from_keywords.hpp"
#include "subray/state.hpp"

namespace subray {
namespace {

Dataset with_standard_errors(Dataset (*command)(Argument, const GridOptions&), const Keywords& keys,
                             const GridOptions& options) {
  try {
    return command(keys, options);
  } catch (const InputError& error) {
    throw std::invalid_argument(error.what());
  }
}

}  // namespace

Dataset compute_grid(const Keywords& keys, const GridOptions& options) {
  return with_standard_errors(compute_from, keys, options);
}

Dataset state(const Keywords& keys, const GridOptions& options) {
  return with_standard_errors(state_from, keys, options);
}

}  // namespace subray
