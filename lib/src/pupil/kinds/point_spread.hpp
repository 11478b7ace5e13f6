// The amplitude h(r) in the image of a point, with ∫ h² d²r = 1, as a table of polynomials.
#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <vector>

#include "math/quadrature.hpp"

namespace subray {

// One object serves one thread. Its copies may serve others, and all of them share the work on the table.
class PointSpread {
 public:
  PointSpread(double obstruction, double waist, double edge);

  double edge() const { return edge_; }
  // The table of a camera 500 λ/R wide. It may grow to ten times that.
  double bytes() const { return 1e6; }

  // The table grows as far as it is asked to; what it has never changes.
  void extend(double radius);

  // Within the table. Gives h and dh/dr for `count` radii.
  void evaluate(const double* radii, Index count, double* values, double* slopes) const;

  // Those within the table at which h has a slope that matters.
  std::vector<double> zeros(double from, double to) const;

  // Without the table.
  double exact(double radius) const;

  // Aligned, or half of its packs would straddle two lines of the cache.
  struct alignas(64) Piece {
    std::array<double, 24> terms;
  };

 private:
  using Table = std::vector<Piece>;
  // A table is never changed once it is here, so a copy reads its own without the lock.
  struct LongestTable {
    std::mutex mutex;
    std::shared_ptr<const Table> table = std::make_shared<const Table>();
  };

  double rim_series(double u, double x) const;
  Piece piece(size_t number) const;

  double obstruction_, waist_, edge_, norm_ = 1;
  double density_;  // pieces in a unit of radius
  std::shared_ptr<LongestTable> longest_ = std::make_shared<LongestTable>();
  std::shared_ptr<const Table> table_ = longest_->table;
};

}  // namespace subray
