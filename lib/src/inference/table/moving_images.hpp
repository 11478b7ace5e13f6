// Where the image only moves with the source, one finer and wider camera gives the counts for every x0 and
// y0. A pixel's light is a band-limited function of its place, and is kept as a Chebyshev series in that
// place.
#pragma once

#include <optional>

#include "inference/count_model.hpp"

namespace subray {

class MovingImages {
 public:
  // Returns nullopt unless x0 or y0 is searched, every arm has a camera of moderate size, and no optics have
  // an axis of their own.
  static std::optional<MovingImages> of(const ExactModel& exact, double accuracy);

  // They are for the source at the middle of the box in x0 and y0.
  const PhotonCounter& fine_cameras() const { return *fine_cameras_; }
  Index coefficient_count() const;
  Vector coefficients(const Vector& fine_light) const;

  // `series` has coefficients in each column. Returns the outcomes of each, and then the derivatives of the
  // first by x0 and y0, for a source this far from the middle.
  Matrix outcomes(MatrixView series, double x, double y) const;
  double products_per_call() const;

 private:
  struct ImageSide {
    Array centres;     // of the pixels, from the camera's
    double reach = 0;  // of the series, both ways
    Matrix from_fine;  // (term, fine pixel)

    Index terms() const { return from_fine.rows(); }
  };
  static std::optional<ImageSide> side_of(Index pixels, double pixel, Index parts, double travel, double band,
                                          double accuracy);

  std::vector<std::pair<ImageSide, ImageSide>> images_;  // along x and y, for each arm of each channel
  std::shared_ptr<const PhotonCounter> fine_cameras_;
};

}  // namespace subray
