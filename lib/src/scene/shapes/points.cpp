// Weighted points, and the pair, whose weights are a parameter.
#include "scene/rays/ray.hpp"
#include "scene/shape_kind.hpp"

namespace subray {
namespace {

constexpr Key fraction_key{.name = "fraction",
                           .kind = Key::Kind::axis,
                           .help = "share of the pair's light at +1/2",
                           .limits = {0, 1},
                           .fallback = 0.5,
                           .stage = Stage::source,
                           .estimable = true,
                           .always_stored = true};
constexpr Key points_key{.name = "points",
                         .kind = Key::Kind::structure,
                         .help = "the points: [[x, y, weight], ...]",
                         .required = true};

class Points final : public Shape {
 public:
  // Columns of x, y and weight.
  Points(Matrix table, FormulaPointer brightness, bool pair)
      : table_(std::move(table)), brightness_(std::move(brightness)), pair_(pair) {
    if (!(table_.row(2).array() > 0).any()) throw InputError("at least one point must have a weight above 0");
    table_.row(2) /= table_.row(2).maxCoeff();
    for (Index k = 0; k < table_.cols(); ++k) {
      if (table_(2, k) > 0) extent_.include(table_(0, k), table_(1, k));
    }
  }

  Traits traits() const override { return {.formula = brightness_ != nullptr, .nodes = table_.cols()}; }
  Extent extent(const ParameterSet& /*point*/) const override { return extent_; }

  SourceQuadrature quadrature(const Sampling& sampling) const override {
    const Index count = table_.cols(), parameters = std::ssize(sampling.reshaping);
    SourceQuadrature quadrature{table_.row(0).transpose(), table_.row(1).transpose(), Array::Zero(count), 0,
                                std::vector(parameters, NodeDerivative::still(count))};
    Brightness brightness(brightness_.get(), sampling.point, sampling.reshaping);
    for (Index k = 0; k < count; ++k) {
      if (table_(2, k) == 0) continue;
      const double share = !pair_   ? table_(2, k)
                           : k == 1 ? sampling.point[fraction_key]
                                    : 1 - sampling.point[fraction_key];
      const Jet value =
          brightness(constant_jet(quadrature.x[k], sampling), constant_jet(quadrature.y[k], sampling));
      quadrature.weight[k] = share * value[0];
      for (Index mu = 0; mu < parameters; ++mu) {
        const double change =
            sampling.reshaping[mu] == &fraction_key ? (k == 1 ? value[0] : -value[0]) : share * value[1 + mu];
        if (change == 0) continue;
        if (quadrature.weight[k] == 0) fail_light_in_the_dark();
        quadrature.derivatives[mu].log_derivative[k] = change / quadrature.weight[k];
      }
    }
    if (!(quadrature.weight > 0).any()) fail_without_light();
    return quadrature;
  }

 private:
  Matrix table_;
  FormulaPointer brightness_;
  bool pair_;
  Extent extent_{0, 0, 0};
};

ShapePointer make_points(const Settings& settings) {
  const Setting& given = *settings.find(points_key);
  return given.blame(
      [&] { return std::make_shared<Points>(read_places(given, true), read_brightness(settings), false); });
}

ShapePointer make_pair(const Settings& settings) {
  return std::make_shared<Points>((Matrix(3, 2) << -0.5, 0.5, 0, 0, 1, 1).finished(),
                                  read_brightness(settings), true);
}

}  // namespace

ShapeKind points_shape() { return {"points", make_points, planar_shape_keys({&points_key}), {&size_key}}; }

ShapeKind pair_shape() {
  return {"pair", make_pair, linear_shape_keys({&fraction_key}), {&size_key}, "separation"};
}

}  // namespace subray
