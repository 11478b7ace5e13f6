// Weighted points, and the pair, whose weights are a parameter.
#include "source/ray.hpp"
#include "source/shape_table.hpp"

namespace subray {
namespace {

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
  Extent extent(const Form& /*form*/) const override { return extent_; }

  Cloud cloud(const Sampling& sampling) const override {
    const Index count = table_.cols(), parameters = std::ssize(sampling.reshaping);
    Cloud cloud{table_.row(0).transpose(), table_.row(1).transpose(), Array::Zero(count), 0,
                std::vector(parameters, Flow::still(count))};
    Brightness brightness(brightness_.get(), sampling.form, sampling.reshaping);
    for (Index k = 0; k < count; ++k) {
      if (table_(2, k) == 0) continue;
      const double share = !pair_   ? table_(2, k)
                           : k == 1 ? sampling.form.fraction
                                    : 1 - sampling.form.fraction;
      const Jet value = brightness(constant_jet(cloud.x[k], sampling), constant_jet(cloud.y[k], sampling));
      cloud.weight[k] = share * value[0];
      for (Index mu = 0; mu < parameters; ++mu) {
        const double change = sampling.reshaping[mu].kind == Parameter::fraction
                                  ? (k == 1 ? value[0] : -value[0])
                                  : share * value[1 + mu];
        if (change == 0) continue;
        if (cloud.weight[k] == 0) fail_light_in_the_dark();
        cloud.flows[mu].growth[k] = change / cloud.weight[k];
      }
    }
    if (!(cloud.weight > 0).any()) fail_without_light();
    return cloud;
  }

 private:
  Matrix table_;
  FormulaPointer brightness_;
  bool pair_;
  Extent extent_{0, 0, 0};
};

}  // namespace

ShapePointer make_points(const ShapeInput& input) {
  return std::make_shared<Points>(input.table, input.brightness, false);
}

ShapePointer make_pair(const ShapeInput& input) {
  return std::make_shared<Points>((Matrix(3, 2) << -0.5, 0.5, 0, 0, 1, 1).finished(), input.brightness, true);
}

}  // namespace subray
