// A camera at the end of an optical train: from fields in the pupil to the light on its pixels.
#pragma once

#include "detect/image/pixels.hpp"
#include "optics/propagation.hpp"
#include "pupil/plane/wave_grid.hpp"

namespace subray {

// The samples along one side of a camera, and their integrals over its pixels.
struct CameraSide {
  CameraSide(const State& state, Index pixels, double pixel);

  Array nodes;
  Matrix integrals;  // (pixel, node)
};

struct CameraAxes {
  CameraAxes(const State& state, const PixelGrid& grid)
      : x(state, grid.columns, grid.pixel), y(state, grid.rows, grid.pixel) {
    x.nodes += grid.x;
    y.nodes += grid.y;
  }

  Vector pixels(MatrixView samples) const {
    return outer_product(product(x.integrals, samples), y.integrals).reshaped();
  }

  CameraSide x, y;
};

// The camera's half width and half height in the bluest colour. All colours must get the very same numbers.
std::pair<double, double> bluest_field(const State& state, const PixelGrid& grid);

// Its amplitudes are the fields' moments on a WaveGrid. It refers to the train.
class CameraReadout final : public Readout {
 public:
  // The grid also holds the waves of places up to `margin` beyond the camera.
  CameraReadout(const State& state, const OpticalTrain& train, const PixelGrid& grid, double margin = 0);

  const WaveGrid& wave_grid() const { return *grid_; }
  ComplexMatrix amplitudes(const PlaneFields& fields) const override {
    return grid_->moments(plane_, fields);
  }
  Vector seen_norms(const ComplexMatrix& amplitudes) const override;
  void add(const DetectedField& light) override;
  Probabilities finish(bool is_interpolated) const;

  double sample_count() const { return as_double(to_x_.cols() * to_y_.cols()); }
  Work work_per_image() const;

 private:
  ComplexMatrix image_of(const Eigen::RowVectorXcd& moments, const ComplexMatrix& to_x,
                         const ComplexMatrix& to_y) const;

  const PupilPlane& plane_;
  std::pair<double, double> field_;
  std::shared_ptr<const WaveGrid> grid_;
  CameraAxes axes_;
  ComplexMatrix to_x_, to_y_;  // (node of the grid, sample)
  Index parameters_;
  std::vector<Matrix> samples_;  // for each row of the result
};

}  // namespace subray
