#pragma once

#include <utility>
#include <vector>

namespace subray {

// Joins one or more parts in their order, with `append(first, second)`. It joins them in halves, since the
// first of a thousand would otherwise be copied again and again.
template <class Part, class Append>
Part joined_in_halves(std::vector<Part> parts, const Append& append) {
  for (size_t step = 1; step < parts.size(); step *= 2) {
    for (size_t i = 0; i + step < parts.size(); i += 2 * step)
      append(parts[i], Part(std::move(parts[i + step])));
  }
  return std::move(parts[0]);
}

}  // namespace subray
