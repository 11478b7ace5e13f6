#pragma once

#include "store/layout.hpp"

namespace subray {

// Writes a whole result file, one slab at a time; `fill` supplies each. A slab with nothing finished takes no
// room.
void write_result(const Path& path, const Layout& layout, const Assignment& assignment,
                  const std::function<void(Slab&)>& fill);

// A dataset with `long_name` and `units`, which every dataset of ours has.
h5::Object create_described(const h5::Object& group, const std::string& name, h5::Type type,
                            const h5::Extents& extents, const std::string& long_name,
                            const std::string& units, const h5::Extents& chunk = {});

// A written dimension scale of labels, or of the numbers from 1.
h5::Object write_scale(const h5::Object& group, const InnerDimension& dimension);

}  // namespace subray
