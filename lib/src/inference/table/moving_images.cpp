#include "inference/table/moving_images.hpp"

#include "math/bessel.hpp"
#include "math/chebyshev.hpp"

namespace subray {
namespace {

// With four samples to Nyquist's one, a polynomial through so many is right to 1e-11 at the band's edge,
// where an image has no light, and to rounding well within it.
constexpr double oversampling = 4;
constexpr Index stencil = 24;
constexpr double max_fine_side = 1500, max_side_terms = 500;

// The weights of the samples 0 to stencil - 1, at a place between the middle two.
Array lagrange_weights(double place) {
  Array weights = Array::Ones(stencil);
  for (Index j = 0; j < stencil; ++j) {
    for (Index k = 0; k < stencil; ++k) {
      if (k != j) weights[j] *= (place - as_double(k)) / as_double(j - k);
    }
  }
  return weights;
}

double travel_of(const ExactModel& exact, const Key& key) {
  const Index mu = std::ranges::find(exact.searched(), &key) - exact.searched().begin();
  return mu < std::ssize(exact.searched()) ? exact.box().width()[mu] / 2 : 0;
}

}  // namespace

// A run of `parts` fine pixels is one of the camera's, so their sums are samples of its light.
std::optional<MovingImages::ImageSide> MovingImages::side_of(Index pixels, double pixel, Index parts,
                                                             double travel, double band, double accuracy) {
  const double step = pixel / as_double(parts), outermost = pixel * as_double(pixels - 1) / 2,
               reach = std::max(outermost + travel, step),
               samples = std::ceil(2 * reach / step) + stencil + 1;
  if (samples + as_double(parts) > max_fine_side || two_pi * band * reach > max_side_terms)
    return std::nullopt;
  const Index terms = bessel_order(two_pi * band * reach, accuracy) + 2;
  const Array places = chebyshev_nodes(-reach, reach, terms) / step + (samples - 1) / 2;
  Matrix at_places = Matrix::Zero(terms, static_cast<Index>(samples) + parts - 1);
  for (Index k = 0; k < terms; ++k) {
    const Index first = static_cast<Index>(places[k]) - stencil / 2 + 1;
    const Array weights = lagrange_weights(places[k] - as_double(first));
    for (Index j = 0; j < stencil; ++j) at_places.row(k).segment(first + j, parts).array() += weights[j];
  }
  return ImageSide{Array::LinSpaced(pixels, -outermost, outermost), reach,
                   product(chebyshev_transform(terms), at_places)};
}

std::optional<MovingImages> MovingImages::of(const ExactModel& exact, double accuracy) {
  const ParameterSet point = exact.middle_point();
  std::vector<PixelGrid> grids = exact.counter().cameras(point);
  const double along_x = travel_of(exact, x0_key), along_y = travel_of(exact, y0_key);
  if (grids.empty() || along_x + along_y == 0) return std::nullopt;
  MovingImages images;
  for (size_t arm = 0; const Optics* optics : exact.counter().optics()) {
    const ElementTraits traits =
        optics != nullptr ? failing_point([&] { return optics->at(exact.aperture(), point); })->traits
                          : ElementTraits();
    PixelGrid& grid = grids[arm++];
    const double band = 2 * exact.aperture().edge() * (1 + point[bandwidth_key] / 2),
                 least_parts = std::ceil(2 * band * oversampling * grid.pixel);
    if (!traits.keeps.on_one_opening || least_parts > max_fine_side) return std::nullopt;
    const auto parts = static_cast<Index>(least_parts);
    const std::optional<ImageSide> x = side_of(grid.columns, grid.pixel, parts, along_x, band, accuracy),
                                   y = side_of(grid.rows, grid.pixel, parts, along_y, band, accuracy);
    if (!x || !y) return std::nullopt;
    images.images_.emplace_back(*x, *y);
    grid = {x->from_fine.cols(), y->from_fine.cols(), grid.pixel / least_parts, grid.x, grid.y};
  }
  for (size_t k = 0; images.images_.size() < grids.size() * exact.problem().light.channels; ++k)
    images.images_.push_back(images.images_[k]);
  images.fine_cameras_ = exact.counter().with_cameras(grids);
  return images;
}

Index MovingImages::coefficient_count() const {
  Index count = 0;
  for (const auto& [x, y] : images_) count += x.terms() * y.terms();
  return count;
}

double MovingImages::products_per_call() const {
  double count = 0;
  for (const auto& [x, y] : images_)
    count += 3 * as_double(x.centres.size() * y.terms() * (x.terms() + y.centres.size()));
  return count;
}

Vector MovingImages::coefficients(const Vector& fine_light) const {
  Vector all(coefficient_count());
  Index pixel = 0, term = 0;
  for (const auto& [x, y] : images_) {
    const Eigen::Map<const Matrix> image(&fine_light[pixel], x.from_fine.cols(), y.from_fine.cols());
    all.segment(term, x.terms() * y.terms()) =
        outer_product(product(x.from_fine, image), y.from_fine).reshaped();
    pixel += image.size();
    term += x.terms() * y.terms();
  }
  return all;
}

Matrix MovingImages::outcomes(MatrixView series, double x, double y) const {
  Index count = 0;
  for (const auto& [across, up] : images_) count += across.centres.size() * up.centres.size();
  Matrix light(count, series.cols() + 2);
  Index pixel = 0, term = 0;
  for (const auto& [across, up] : images_) {
    const Index columns = across.centres.size(), rows = up.centres.size();
    const Matrix in_x =
                     chebyshev_polynomials(across.centres - x, -across.reach, across.reach, across.terms()),
                 in_y = chebyshev_polynomials(up.centres - y, -up.reach, up.reach, up.terms());
    Matrix half(2 * columns, up.terms());
    const auto finish = [&](Index column, MatrixView left, MatrixView right, double sign) {
      multiply(left, Side::plain, right, Side::transposed,
               Eigen::Map<Matrix>(&light(pixel, column), columns, rows), sign);
    };
    for (Index column = series.cols() - 1; column >= 0; --column) {
      const Index wanted = column == 0 ? 2 * columns : columns;
      multiply(in_x.topRows(wanted), Side::plain,
               Eigen::Map<const Matrix>(series.col(column).data() + term, across.terms(), up.terms()),
               Side::plain, half.topRows(wanted));
      finish(column, half.topRows(columns), in_y.topRows(rows), 1);
    }
    finish(series.cols(), half.bottomRows(columns), in_y.topRows(rows), -1);
    finish(series.cols() + 1, half.topRows(columns), in_y.bottomRows(rows), -1);
    pixel += columns * rows;
    term += across.terms() * up.terms();
  }
  return light;
}

}  // namespace subray
