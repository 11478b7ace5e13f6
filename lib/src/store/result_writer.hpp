#pragma once

#include "store/layout.hpp"

namespace subray {

// Writes a whole result file, one slab at a time; `fill` supplies each. A slab with nothing finished takes no
// room.
void write_result(const Path& path, const Layout& layout, const Assignment& assignment,
                  const std::function<void(Slab&)>& fill);

}  // namespace subray
