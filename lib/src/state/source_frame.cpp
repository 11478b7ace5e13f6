#include "state/source_frame.hpp"

#include <algorithm>

namespace subray {

SourceFrame::SourceFrame(const Parameters& estimated)
    : parameters_(estimated), estimated_(std::ssize(estimated)) {
  if (std::ranges::none_of(estimated, is_shift)) return;
  add_keys(parameters_, {&x0_key, &y0_key});
  x_ = std::ranges::find(parameters_, &x0_key) - parameters_.begin();
  y_ = std::ranges::find(parameters_, &y0_key) - parameters_.begin();
}

Matrix SourceFrame::turn(double angle) const {
  Matrix matrix = Matrix::Identity(std::ssize(parameters_), std::ssize(parameters_));
  matrix(x_, x_) = matrix(y_, y_) = std::cos(angle);
  matrix(x_, y_) = std::sin(angle);
  matrix(y_, x_) = -matrix(x_, y_);
  return matrix.leftCols(estimated_);
}

Matrix SourceFrame::in_instrument(const Matrix& information, double angle) const {
  if (x_ < 0 || angle == 0) return information.topLeftCorner(estimated_, estimated_);
  const Matrix matrix = turn(angle), turned = inner_product(matrix, product(information, matrix));
  return (turned + turned.transpose()) / 2;
}

double SourceFrame::error_growth(const Matrix& information, double angle) const {
  if (x_ < 0 || angle == 0) return 1;
  const Matrix bound = inner_product(turn(angle).cwiseAbs(), information.diagonal().cwiseSqrt()),
               turned = in_instrument(information, angle);
  double growth = 1;
  for (const Index mu : {x_, y_}) {
    if (mu < estimated_) growth = std::max(growth, square(bound(mu)) / turned(mu, mu));
  }
  return growth;
}

}  // namespace subray
