// Between a plane's nodes and a small grid on the square around them. A function of limited band is its own
// interpolant on that grid, so its overlap with any field is Σ conj(f(u_i, v_j)) W_ij, where W holds the
// field's integrals with the grid's interpolating functions. A Fourier transform is then two small matrix
// products.
#pragma once

#include "math/band_limited.hpp"
#include "pupil/plane/pupil_plane.hpp"

namespace subray {

// A field on the grid is a row, with u fastest. Its members take the plane that it was made for.
class WaveGrid {
 public:
  // For waves up to this band along each axis.
  WaveGrid(const PupilPlane& plane, double band, double accuracy);

  const Array& nodes() const { return samples_.places(); }
  Index side() const { return nodes().size(); }

  ComplexMatrix moments(const PupilPlane& plane, const PlaneFields& fields) const;
  // (field, node): the interpolants of values on the grid.
  ComplexMatrix interpolated(const PupilPlane& plane, const ComplexMatrix& values) const;
  // The multiplications that either takes for one field.
  double products(const PupilPlane& plane) const;
  double bytes() const;

 private:
  // A batch of the plane's nodes, in runs of constant v.
  struct NodeRuns {
    Matrix along_u, along_v;  // the interpolating functions: (node, function) and (run, function)
    std::vector<Index> starts;
  };

  std::shared_ptr<const NodeRuns> runs_from(const PupilPlane& plane, Index first) const;

  BandLimitedSamples samples_;
  std::vector<std::shared_ptr<const NodeRuns>> kept_;  // for each batch, unless the plane is large
};

}  // namespace subray
