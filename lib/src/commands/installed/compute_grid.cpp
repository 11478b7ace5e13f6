#include "subray/compute_grid.hpp"

#include "base/errors.hpp"
#include "commands/from_keywords.hpp"

namespace subray {

Dataset compute_grid(const Keywords& keys, const GridOptions& options) {
  try {
    return compute_from(keys, options);
  } catch (const InputError& error) {
    throw std::invalid_argument(error.what());
  }
}

}  // namespace subray
