#include "store/slab.hpp"

#include <algorithm>

namespace subray {

SlabCutter::SlabCutter(h5::Extents shape, int64_t first_point, int64_t width,
                       std::vector<int64_t> stored_widths)
    : shape_(std::move(shape)),
      chunk_(shape_),
      stored_widths_(std::move(stored_widths)),
      first_(first_point),
      width_(width) {
  if (shape_.empty()) return;
  for (const int64_t size : shape_) points_ *= size;
  const int64_t most = std::max<int64_t>(1, (int64_t{1} << 18U) / width);
  for (split_ = shape_.size() - 1; split_ > 0 && inner_ * shape_[split_] <= most; --split_)
    inner_ *= shape_[split_];
  // Equal parts, so that the last chunk is not mostly padding.
  const int64_t longest = most / inner_, parts = (shape_[split_] + longest - 1) / longest;
  step_ = (shape_[split_] + parts - 1) / parts;
  std::fill_n(chunk_.begin(), split_, 1);
  chunk_[split_] = step_;
}

bool SlabCutter::next(Slab& slab) {
  if (at_ == points_) return false;
  slab.start.resize(shape_.size());
  slab.count = chunk_;
  int64_t rest = at_, count = 1;
  for (size_t axis = shape_.size(); axis-- > 0; rest /= shape_[axis]) {
    slab.start[axis] = rest % shape_[axis];
    slab.count[axis] = std::min(chunk_[axis], shape_[axis] - slab.start[axis]);
    count *= slab.count[axis];
  }
  slab.points = {first_ + at_, count};
  slab.width = width_;
  slab.stored_widths = stored_widths_;
  slab.status.assign(count, pending);
  slab.rows.resize(count * width_);
  slab.reasons.clear();
  at_ += count;
  return true;
}

}  // namespace subray
