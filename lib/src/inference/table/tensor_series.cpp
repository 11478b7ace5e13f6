#include "inference/table/tensor_series.hpp"

#include "base/simd.hpp"
#include "math/bessel.hpp"
#include "math/chebyshev.hpp"

namespace subray {
namespace {

// Sums the columns of `terms` with two sets of weights at once. A matrix product would first copy them all.
SUBRAY_VECTORISED void sum_twice(const double* terms, Index rows, Index count, const double* weights,
                                 const double* others, double* sums, double* other_sums) {
  constexpr Index run = 4;
  for (Index first = 0; first < count; first += run) {
    const Index last = std::min(first + run, count);
    Index i = 0;
    for (; last - first == run && i + pack_size <= rows; i += pack_size) {
      Pack sum = load(sums + i), other = load(other_sums + i);
      for (Index n = first; n < first + run; ++n) {
        const Pack term = load(terms + n * rows + i);
        sum += weights[n] * term;
        other += others[n] * term;
      }
      store(sums + i, sum);
      store(other_sums + i, other);
    }
    for (Index n = first; n < last; ++n) {
      add_scaled(sums + i, weights[n], terms + n * rows + i, rows - i);
      add_scaled(other_sums + i, others[n], terms + n * rows + i, rows - i);
    }
  }
}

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

// The largest coefficient of each order, among the entries.
Array terms_along(const SampledVector& sampled, const SearchBox& box, Array place, Index mu, Index count) {
  Matrix line;
  for_each_node({chebyshev_nodes(box.low[mu], box.high[mu], count)}, [&](Index node, const Array& value) {
    place[mu] = value[0];
    const Vector entries = sampled(place);
    line.conservativeResize(entries.size(), count);
    line.col(node) = entries;
  });
  return outer_product(line, chebyshev_transform(count)).cwiseAbs().colwise().maxCoeff().transpose();
}

}  // namespace

Index series_order(double phase, double accuracy) { return bessel_order(phase / 2, accuracy) + 4; }

Index measured_order(const SampledVector& sampled, const SearchBox& box, Index mu, Index most,
                     double accuracy, double share) {
  Index order = 1, count = std::min(most, std::max<Index>(8, most / 8));
  for (const double position : {0.45, 0.03, 0.9}) {
    for (;; count = std::min(most, count * 3 / 2)) {
      const Array terms = terms_along(sampled, box, box.low + position * box.width(), mu, count);
      const double least = std::max(accuracy, share * terms.tail(count - 1).maxCoeff());
      for (Index n = order; n < count; ++n) order = terms[n] >= least ? n + 1 : order;
      if (order + 2 <= count) break;
      if (count == most) return most;
    }
    if (box.low.size() == 1) break;
  }
  return order;
}

std::optional<TensorSeries> TensorSeries::of(const SampledVector& sampled, Index entries,
                                             const SearchBox& box, const Array& phases,
                                             const SeriesDemand& demand) {
  std::vector<Index> orders;
  for (const double phase : phases) orders.push_back(series_order(phase, demand.accuracy));
  // Measuring one parameter's order would cost more than its series.
  for (Index mu = 0; demand.lean && orders.size() > 1 && mu < std::ssize(orders); ++mu) {
    if (as_double(orders[mu]) > demand.max_samples / 10 ||
        as_double(orders[mu] * entries) > demand.max_coefficients() / 10)
      return std::nullopt;
    orders[mu] = measured_order(sampled, box, mu, orders[mu], demand.accuracy, 0) + 3;
  }
  for (int attempt = 0; attempt < 5; ++attempt) {
    std::vector<Array> axes;
    double samples = 1;
    for (Index mu = 0; mu < std::ssize(orders); ++mu)
      samples *= as_double(axes.emplace_back(chebyshev_nodes(box.low[mu], box.high[mu], orders[mu])).size());
    if (samples > demand.max_samples || samples * as_double(entries) > demand.max_coefficients()) break;
    Vector values(static_cast<Index>(samples) * entries);
    for_each_node(axes, [&](Index node, const Array& place) {
      values.segment(node * entries, entries) = sampled(place);
    });
    bool settled = true;
    std::vector<Index> next = orders;
    for (Index mu = 0, stride = entries; mu < std::ssize(orders); stride *= orders[mu++]) {
      if (transform_along(values, stride, orders[mu]) <= demand.accuracy) continue;
      next[mu] = demand.lean ? orders[mu] * 4 / 3 + 2 : 2 * orders[mu];
      settled = false;
    }
    if (!settled) {
      orders = std::move(next);
      continue;
    }
    // The last parameter's sum is the longest, so the terms that it can spare are dropped.
    if (!orders.empty()) {
      const Index layer = values.size() / orders.back();
      while (orders.back() > 2 &&
             values.segment(layer * (orders.back() - 1), layer).cwiseAbs().maxCoeff() < demand.accuracy / 10)
        --orders.back();
      values.conservativeResize(layer * orders.back());
    }
    return TensorSeries(std::move(values), std::move(orders), box);
  }
  return std::nullopt;
}

// Sums over the last parameter first. Each step puts the derivative by its own parameter before the others.
Matrix TensorSeries::operator()(const Array& values) const {
  const Index count = values.size();
  if (count == 0) return coefficients_;
  Matrix sums;
  for (Index mu = count - 1; mu >= 0; --mu) {
    const Matrix basis =
        chebyshev_polynomials(values.segment(mu, 1), box_.low[mu], box_.high[mu], orders_[mu]).transpose();
    const bool first = mu == count - 1;
    const Index rows = (first ? coefficients_.size() : sums.rows()) / orders_[mu];
    Matrix next = Matrix::Zero(rows, count - mu + 1);
    sum_twice(first ? coefficients_.data() : sums.data(), rows, orders_[mu], &basis(0, 0), &basis(0, 1),
              &next(0, 0), &next(0, 1));
    for (Index column = 1; column < sums.cols(); ++column)
      multiply(Eigen::Map<const Matrix>(&sums(0, column), rows, orders_[mu]), Side::plain, basis.col(0),
               Side::plain, next.col(column + 1));
    sums = std::move(next);
  }
  return sums;
}

}  // namespace subray
