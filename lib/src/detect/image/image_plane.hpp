// The intensity I(x) = Σ w h(|x - r|)² in the image plane, and its derivatives: from a table where that is
// quicker and bright enough, and otherwise by the sum itself.
#pragma once

#include <optional>

#include "base/plan.hpp"
#include "detect/image/polar_image.hpp"

namespace subray {

struct ImageWork {
  double nodes;   // the time, in nodes of the sum at one place
  double values;  // in the table, if that is the quicker way
};

// How an image will be read.
struct ImageDemand {
  double accuracy = 0;  // 0: every digit, so only by the sum
  double places = 0;    // for each λ/R out to `reach`
  double reach = 0;
  bool round = false, scattered = false;  // as in PolarPlan
  bool regrids = false;                   // the sum may take Moments::regrid

  PolarPlan plan(double source_radius, double edge) const {
    return {source_radius, edge, accuracy, round, scattered};
  }
  // For a source of so many nodes, and of so many rows: the light and its derivatives.
  ImageWork work(double source_radius, double edge, double nodes, double rows) const;
  // Of reading an ImagePlane of this source so.
  Plan plan_image(const Moments& source, double edge) const;
};

class ImagePlane {
 public:
  ImagePlane(Moments source, PointSpread& spread, const ImageDemand& demand);

  Index parameters() const { return source_.parameters(); }
  // The time that one place takes, in nodes of the sum.
  Index work_per_place() const { return work_per_place_; }

  // Must come before any place this far from the origin.
  void extend(double radius);

  // (place, row), with I and then each ∂I.
  void at_places(const Array& x, const Array& y, Matrix& out);
  // The same, with the radius running fastest among the places. It holds until the next call.
  MatrixPart on_grid(const PolarGrid& grid);

 private:
  Eigen::Map<Matrix> scratch(Index number, Index places);
  // For a whole number of lanes, and no more than one run.
  void sum(const double* x, const double* y, MatrixSpan out);
  // For all places, or those that the table found too dark.
  void sum_missing(const double* x, const double* y, MatrixSpan out);

  Moments source_;
  PointSpread& spread_;
  double max_radius_;
  double regrid_accuracy_;  // until a sum first needs it
  std::optional<PolarImage> table_;
  Index work_per_place_;
  std::vector<Index> active_;  // the columns of weights that are not all zero
  std::vector<ImageLanes> scratch_;
};

}  // namespace subray
