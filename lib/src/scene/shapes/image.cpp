// Uniform square pixels, full width 1. Each ray across a row is reduced to its Gauss rule, so the pixels are
// touched once and the number of nodes does not depend on the width in pixels.
#include <fmt/format.h>

#include "keys/image_keys.hpp"
#include "math/quadrature.hpp"
#include "scene/rays/ray_family.hpp"
#include "scene/shape_kind.hpp"

namespace subray {
namespace {

constexpr Key file_key{.name = "file",
                       .kind = Key::Kind::text,
                       .help = "an image: FITS (also FILE.fits[SCI]), TIFF, PNG, .npy or text",
                       .required = true};

// A uniform square.
class Pixel final : public Shape {
 public:
  Pixel(double x, double y, double side) : x_(x), y_(y), side_(side) {
    extent_.include(std::abs(x) + side / 2, std::abs(y) + side / 2);
  }

  Traits traits() const override { return {}; }
  Extent extent(const ParameterSet& /*point*/) const override { return extent_; }

  // With no derivatives. Its weights sum to 1.
  SourceQuadrature quadrature(const Sampling& sampling) const override {
    const auto rule = [&](double band) {
      return gauss_legendre((sampling.pixel_degree(band / 2, side_) + 1) / 2);
    };
    const Rule across = rule(sampling.band_x), up = rule(sampling.band_y);
    const auto [x, y] = tensor_grid(x_ + side_ / 2 * across.nodes, y_ + side_ / 2 * up.nodes);
    const auto [along_x, along_y] = tensor_grid(across.weights, up.weights);
    return {x, y, along_x * along_y / 4, 0, {}};
  }

 private:
  double x_, y_, side_;
  Extent extent_{0, 0, 0};
};

// With a derivative by each pixel's share of the light.
SourceQuadrature pixel_by_pixel(const std::vector<LitPixel>& pixels, const Sampling& sampling) {
  if (std::ssize(pixels) > max_dense_pixels)
    throw PastLimit(fmt::format("the image has {} lit pixels to estimate, past the limit of {} for this use",
                                pixels.size(), max_dense_pixels));
  std::vector<SourceQuadrature> parts;
  for (const LitPixel& pixel : pixels) {
    SourceQuadrature part = pixel.shape->quadrature(sampling);
    part.weight *= pixel.share;
    part.derivatives.resize(pixels.size(), NodeDerivative::still(part.size()));
    part.derivatives[parts.size()].log_derivative.setConstant(1 / pixel.share);
    parts.push_back(std::move(part));
  }
  return joined(parts);
}

class Image final : public Shape {
 public:
  // A column for each row of pixels, the top one first.
  Image(std::shared_ptr<const Matrix> pixels, FormulaPointer brightness)
      : pixels_(std::move(pixels)),
        brightness_(std::move(brightness)),
        side_(1.0 / static_cast<double>(pixels_->rows())) {
    for (Index row = 0; row < pixels_->cols(); ++row) {
      const double* values = &(*pixels_)(0, row);
      Index first = 0, end = pixels_->rows();
      while (first < end && values[first] == 0) ++first;
      while (end > first && values[end - 1] == 0) --end;
      if (first == end) continue;
      const LitRow& lit = rows_.emplace_back(
          LitRow{std::span(values + first, values + end), side_ * static_cast<double>(first) - 0.5,
                 side_ * static_cast<double>(end) - 0.5,
                 side_ * (static_cast<double>(pixels_->cols()) / 2 - static_cast<double>(row + 1))});
      for (const double x : {lit.left, lit.right})
        extent_.include(x, std::max(-lit.bottom, lit.bottom + side_));
    }
    if (rows_.empty()) throw InputError("all pixels are zero, so the image has no light");
  }

  Traits traits() const override {
    return {.formula = brightness_ != nullptr,
            .rows = std::ssize(rows_),
            .pixels = pixels_->size(),
            .smooth = !brightness_ || brightness_->smooth()};
  }
  Extent extent(const ParameterSet& /*point*/) const override { return extent_; }

  std::vector<LitPixel> lit_pixels() const override {
    std::vector<LitPixel> lit;
    const Matrix& values = *pixels_;
    const double largest = values.maxCoeff(), sum = (values / largest).sum();
    for (Index k = 0; k < values.size() && std::ssize(lit) <= max_estimated_pixels; ++k) {
      if (values(k) == 0) continue;
      const Index row = k / values.rows(), column = k % values.rows();
      const auto centre = [&](Index place, Index count) {
        return side_ * static_cast<double>(2 * place + 1 - count) / 2;
      };
      lit.push_back(
          {row, column, values(k) / largest / sum,
           std::make_shared<Pixel>(centre(column, values.rows()), -centre(row, values.cols()), side_)});
    }
    return lit;
  }

  SourceQuadrature quadrature(const Sampling& sampling) const override {
    if (are_pixels(sampling.reshaping)) return pixel_by_pixel(lit_pixels(), sampling);
    RayIntegrator integrator(brightness_.get(), sampling);
    const auto ray_at = [&](double y, double left, double right) {
      return Ray{.from = constant_jet(left, sampling),
                 .to = constant_jet(right, sampling),
                 .width = constant_jet(right - left, sampling),
                 .height = y};
    };
    Partition partition;
    if (brightness_) {
      const double left = std::ranges::min(rows_, {}, &LitRow::left).left,
                   right = std::ranges::max(rows_, {}, &LitRow::right).right;
      partition = resolve_family(integrator, [&](double y) { return ray_at(y, left, right); },
                                 {rows_.back().bottom, rows_.front().bottom + side_});
    }
    const double half_height = (rows_.front().bottom + side_ - rows_.back().bottom) / 2;
    const int degree = sampling.pixel_degree(sampling.band_y * half_height, side_ / 2 / half_height);
    std::vector<SourceQuadrature> rays;
    for (const LitRow& row : rows_) {
      const Rule rule = joined_rule(
          brightness_ ? parts_within(partition.panels, row.bottom, row.bottom + side_, sampling.accuracy)
                      : std::vector{Panel{row.bottom, row.bottom + side_, degree}});
      for (Index j = 0; j < rule.nodes.size(); ++j) {
        if (j > 0 && !brightness_) {
          SourceQuadrature again = rays.back();
          again.y.setConstant(rule.nodes[j]);
          again.weight *= rule.weights[j] / rule.weights[j - 1];
          rays.push_back(std::move(again));
          continue;
        }
        Ray ray = ray_at(rule.nodes[j], row.left, row.right);
        if (!sampling.for_plan) ray.pixels = row.values;
        rays.push_back(integrator.quadrature(ray, rule.weights[j]));
      }
    }
    SourceQuadrature quadrature = integrator.finish(rays);
    // A step meets the sides of the pixels at heights that the rays across them do not know.
    if (integrator.brightness().has_moving_step()) fail_moving_step("brightness");
    quadrature.error += relative_error(partition) + (integrator.brightness().has_step() ? min_step_error : 0);
    return quadrature;
  }

 private:
  struct LitRow {
    std::span<const double> values;
    double left, right, bottom;
  };

  std::shared_ptr<const Matrix> pixels_;
  FormulaPointer brightness_;
  double side_;
  std::vector<LitRow> rows_;
  Extent extent_{0, 0, 0};
};

ShapePointer make_image(const Settings& settings) {
  const Setting& file = *settings.find(file_key);
  return file.blame(
      [&] { return std::make_shared<Image>(read_image(file, settings), read_brightness(settings)); });
}

}  // namespace

ShapeKind image_shape() {
  Keys keys = planar_shape_keys({&file_key});
  add_keys(keys, image_keys());
  return {"image", make_image, keys, {&size_key}, "width"};
}

}  // namespace subray
