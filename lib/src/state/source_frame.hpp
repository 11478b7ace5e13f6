// What does not depend on where a source stands is computed once, in its own frame.
#pragma once

#include <optional>

#include "scene/geometry.hpp"
#include "state/qfi.hpp"

namespace subray {

class SourceFrame {
 public:
  explicit SourceFrame(const Parameters& estimated);

  // Those estimated, and then the other shift if only one is among them, since turning mixes the two.
  const Parameters& parameters() const { return parameters_; }

  // For the estimated parameters of a source that is turned by `angle`.
  Matrix in_instrument(const Matrix& information, double angle) const;

  // The factor by which that can grow the relative error of the shifts' elements.
  double error_growth(const Matrix& information, double angle) const;

 private:
  Matrix turn(double angle) const;

  Parameters parameters_;
  Index estimated_, x_ = -1, y_ = -1;
};

struct SourceFrameSolution {
  struct Image {
    Matrix information;
    double error;
  };

  const SourceFrame& frame;
  QfiResult qfi;
  // The CFI of direct imaging behind a round pupil, once a point has asked for it.
  std::optional<Image> direct = {};
};

}  // namespace subray
