// The counts as a Chebyshev series in the searched parameters, so that trials share all the optics.
#include "inference/count_model.hpp"
#include "math/bessel.hpp"
#include "math/chebyshev.hpp"

namespace subray {
namespace {

constexpr double max_coefficients = 2e6, max_lean_coefficients = 2e7;

class ChebyshevModel final : public CountModel {
 public:
  // The coefficients run through the outcomes fastest, then through each parameter's orders.
  ChebyshevModel(Vector coefficients, Index outcomes, std::vector<Index> orders, SearchBox box, double least)
      : coefficients_(std::move(coefficients)),
        outcomes_(outcomes),
        orders_(std::move(orders)),
        box_(std::move(box)),
        min_(least) {}

  // Sums over the last parameter first. Column 0 holds the values, and each step adds a column for its
  // derivative.
  Probabilities operator()(const Array& values) const override {
    const Index count = values.size();
    Matrix sums;
    for (Index mu = count - 1; mu >= 0; --mu) {
      const Matrix basis = polynomials(mu, values[mu]);
      const bool first = mu == count - 1;
      const Index rows = (first ? coefficients_.size() : sums.rows()) / orders_[mu];
      Matrix next = Matrix::Zero(rows, count - mu + 1);
      for (Index column = 0; column + 1 < next.cols(); ++column) {
        const Eigen::Map<const Matrix> terms(first ? coefficients_.data() : &sums(0, column), rows,
                                             orders_[mu]);
        const Index width = column == 0 ? 2 : 1;
        multiply(terms, Side::plain, basis.leftCols(width), Side::plain,
                 next.middleCols(column == 0 ? 0 : column + 1, width));
      }
      sums = std::move(next);
    }
    Probabilities light(count, outcomes_);
    light.table = sums.transpose();
    light.table.row(0) = light.table.row(0).cwiseMax(min_);
    return light;
  }

 private:
  // T_n and its derivative.
  Matrix polynomials(Index mu, double value) const {
    const double rate = 2 / (box_.high[mu] - box_.low[mu]), x = (value - box_.low[mu]) * rate - 1;
    Matrix basis(orders_[mu], 2);
    basis.topRows(2) << 1, 0, x, rate;
    for (Index n = 2; n < basis.rows(); ++n) {
      basis(n, 0) = 2 * x * basis(n - 1, 0) - basis(n - 2, 0);
      basis(n, 1) = 2 * x * basis(n - 1, 1) - basis(n - 2, 1) + 2 * rate * basis(n - 1, 0);
    }
    return basis;
  }

  Vector coefficients_;
  Index outcomes_;
  std::vector<Index> orders_;
  SearchBox box_;
  double min_;
};

// Turns values into coefficients along the index of this stride and length, and gives the largest of the last
// ones.
double transform_along(Vector& values, Index stride, Index length) {
  const Matrix transform = chebyshev_transform(length);
  double tail = 0;
  for (Index first = 0; first < values.size(); first += stride * length) {
    Eigen::Map<Matrix> block(&values[first], stride, length);
    block = outer_product(block, transform);
    tail = std::max(tail, block.rightCols(3).cwiseAbs().maxCoeff());
  }
  return tail;
}

// The largest coefficient of each order, among the outcomes.
Array terms_along(const CountModel& model, const SearchBox& box, Array place, Index mu, Index count) {
  Matrix line;
  for_each_node({chebyshev_nodes(box.low[mu], box.high[mu], count)}, [&](Index node, const Array& value) {
    place[mu] = value[0];
    const Probabilities light = model(place);
    line.conservativeResize(light.outcomes(), count);
    line.col(node) = light.table.row(0).transpose();
  });
  return outer_product(line, chebyshev_transform(count)).cwiseAbs().colwise().maxCoeff().transpose();
}

}  // namespace

Index measured_order(const CountModel& model, const SearchBox& box, Index mu, Index most, double accuracy,
                     double share) {
  Index order = 1, count = std::min(most, std::max<Index>(8, most / 8));
  for (const double position : {0.45, 0.03, 0.9}) {
    for (;; count = std::min(most, count * 3 / 2)) {
      const Array terms = terms_along(model, box, box.low + position * box.width(), mu, count);
      const double least = std::max(accuracy, share * terms.tail(count - 1).maxCoeff());
      for (Index n = order; n < count; ++n) order = terms[n] >= least ? n + 1 : order;
      if (order + 2 <= count) break;
      if (count == most) return most;
    }
  }
  return order;
}

std::unique_ptr<CountModel> tabulated(const ExactModel& exact, const SearchBox& box, double accuracy,
                                      double max_samples, bool lean) {
  std::vector<Index> orders;
  for (const double phase : exact.phases()) orders.push_back(bessel_order(phase / 2, accuracy) + 4);
  const Index outcomes = exact((box.low + box.high) / 2).outcomes();
  for (Index mu = 0; lean && mu < std::ssize(orders); ++mu) {
    if (static_cast<double>(orders[mu]) > max_samples / 10 ||
        static_cast<double>(orders[mu] * outcomes) > max_coefficients)
      return nullptr;
    orders[mu] = measured_order(exact, box, mu, orders[mu], accuracy, 0) + 3;
  }
  for (int attempt = 0; attempt < 5; ++attempt) {
    std::vector<Array> axes;
    double samples = 1;
    for (Index mu = 0; mu < std::ssize(orders); ++mu)
      samples *= static_cast<double>(
          axes.emplace_back(chebyshev_nodes(box.low[mu], box.high[mu], orders[mu])).size());
    if (samples > max_samples ||
        samples * static_cast<double>(outcomes) > (lean ? max_lean_coefficients : max_coefficients))
      break;
    Vector values(static_cast<Index>(samples) * outcomes);
    for_each_node(axes, [&](Index node, const Array& place) {
      values.segment(node * outcomes, outcomes) = exact(place).table.row(0);
    });
    bool settled = true;
    std::vector<Index> next = orders;
    for (Index mu = 0, stride = outcomes; mu < std::ssize(orders); stride *= orders[mu++]) {
      if (transform_along(values, stride, orders[mu]) <= accuracy) continue;
      next[mu] = lean ? orders[mu] * 4 / 3 + 2 : 2 * orders[mu];
      settled = false;
    }
    if (settled)
      return std::make_unique<ChebyshevModel>(std::move(values), outcomes, std::move(orders), box,
                                              accuracy * 1e-6);
    orders = std::move(next);
  }
  return nullptr;
}

}  // namespace subray
