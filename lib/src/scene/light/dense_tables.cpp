#include "scene/light/dense_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/errors.hpp"
#include "math/recombination.hpp"
#include "scene/light/spectrum_rows.hpp"

namespace subray {
namespace {

using Dependence = DenseTables::Dependence;

// Thinning costs the cube of this.
constexpr Index max_moments = 700;
constexpr int max_degree_in_tables = 16;
// Information is singular where a spectrum turns negative, which is π from the real axis of its logarithm. On
// cells of this width in the logarithm, polynomials therefore converge quickly.
constexpr double cell_width = 3;

Rule rule_on_rows(std::vector<double> corners, double from, double to, int count, int more) {
  std::erase_if(corners, [&](double place) { return place <= from || place >= to; });
  corners.insert(corners.end(), {from, to});
  std::ranges::sort(corners);
  std::vector<double> nodes, weights;
  for (size_t i = 1; i < corners.size(); ++i) {
    const double half = (corners[i] - corners[i - 1]) / 2;
    if (half == 0) continue;
    const Rule& unit = gauss_legendre(nodes_within(corners[i - 1], corners[i], from, to, count) + more);
    for (Index j = 0; j < unit.nodes.size(); ++j) {
      nodes.push_back(corners[i - 1] + half * (1 + unit.nodes[j]));
      weights.push_back(half * unit.weights[j]);
    }
  }
  return {Eigen::Map<Array>(nodes.data(), std::ssize(nodes)),
          Eigen::Map<Array>(weights.data(), std::ssize(weights))};
}

// Products of Chebyshev polynomials in the rows of a matrix: the place, and then the tables' variables.
class CellPolynomials {
 public:
  // With `tapered`, the degree in the place falls as that in the tables rises.
  CellPolynomials(Matrix variables, int place_degree, int table_degree, bool tapered)
      : variables_(std::move(variables)),
        powers_(1 + std::max(place_degree, table_degree), variables_.rows()) {
    for (Index v = 0; v < variables_.rows(); ++v) {
      const double low = variables_.row(v).minCoeff(), high = variables_.row(v).maxCoeff();
      variables_.row(v) = (2 * variables_.row(v).array() - low - high) / std::max(high - low, 1e-300);
      for (Index t = 0, known = v > 0 && high > low ? std::ssize(terms_) : 0; t < known; ++t) {
        for (int n = 1; terms_[t].degree + n <= table_degree && std::ssize(terms_) <= max_moments; ++n)
          terms_.push_back({t, v, n, terms_[t].degree + n});
      }
    }
    for (Term& term : terms_) {
      term.length = 1 + place_degree - (tapered ? place_degree * term.degree / (table_degree + 1) : 0);
      size_ += term.length;
    }
  }

  Index size() const { return size_; }

  void operator()(Index node, Vector& values) {
    for (Index v = 0; v < powers_.cols(); ++v) {
      const double x = variables_(v, node);
      for (Index n = 0; n < powers_.rows(); ++n)
        powers_(n, v) = n == 0 ? 1 : n == 1 ? x : 2 * x * powers_(n - 1, v) - powers_(n - 2, v);
    }
    Index next = 0;
    for (Term& term : terms_) {
      term.value = next == 0 ? 1 : terms_[term.parent].value * powers_(term.power, term.variable);
      values.segment(next, term.length) = term.value * powers_.col(0).head(term.length);
      next += term.length;
    }
  }

 private:
  // An earlier term times a polynomial in one more table. It multiplies `length` polynomials in the place.
  struct Term {
    Index parent = 0, variable = 0;
    int power = 0, degree = 0, length = 0;
    double value = 0;
  };

  Matrix variables_, powers_;
  std::vector<Term> terms_ = {Term()};
  Index size_ = 0;
};

// Turns the tables' values into logarithms, and names their cell. A dark table has a cell of its own.
uint64_t to_logarithms(Eigen::Ref<Vector> values, bool homogeneous, double& factor) {
  Index brightest = 0;
  if (const double most = values.maxCoeff(&brightest); homogeneous && most > 1e-16) factor = most;
  uint64_t cell = homogeneous ? brightest : 0;
  for (double& value : values) {
    const bool dark = value < 1e-16;
    value = dark ? 0 : std::log(value / factor);
    cell = 61 * cell + (dark ? 0 : static_cast<uint64_t>(30 - value / cell_width + (homogeneous ? 0 : 0.25)));
  }
  return cell;
}

}  // namespace

Rule rule_through_tables(DenseTables tables, double from, double to, int count, Index most) {
  const bool curved = tables.dependence >= Dependence::homogeneous;
  const int degree = curved                                       ? std::min(count + 2, max_degree_in_tables)
                     : tables.dependence == Dependence::quadratic ? 2
                                                                  : 1;
  Rule fine = rule_on_rows(std::move(tables.corners), from, to, count, curved ? count / 3 : degree);
  const Index size = fine.nodes.size(), table_count = std::ssize(tables.values);
  Matrix variables(1 + table_count, size);
  Array factors = Array::Ones(size);
  std::map<uint64_t, std::vector<Index>> cells;
  for (Index j = 0; j < size; ++j) {
    variables(0, j) = fine.nodes[j];
    for (Index t = 0; t < table_count; ++t) variables(1 + t, j) = tables.values[t](fine.nodes[j]);
    cells[curved ? to_logarithms(variables.col(j).tail(table_count),
                                 tables.dependence == Dependence::homogeneous, factors[j])
                 : 0]
        .push_back(j);
  }
  for (const auto& [name, members] : cells) {
    CellPolynomials polynomials(variables(Eigen::seqN(0, variables.rows()), members), 2 * count - 1, degree,
                                curved);
    if (polynomials.size() > max_moments) continue;
    const Array own = factors(members);
    fine.weights(members) =
        recombined(fine.weights(members) * own, polynomials.size(), std::ref(polynomials)) / own;
  }
  std::vector<Index> kept;
  for (Index j = 0; j < size; ++j) {
    if (fine.weights[j] > 0) kept.push_back(j);
  }
  if (std::ssize(kept) > most)
    throw PointError(fmt::format(
        "the spectra's tables need more than {} colours at once here; bin their rows, or lower bandwidth",
        most));
  return {fine.nodes(kept), fine.weights(kept)};
}

}  // namespace subray
