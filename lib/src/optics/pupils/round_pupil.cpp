#include "optics/pupils/round_pupil.hpp"

#include "math/bessel.hpp"
#include "math/gauss_rule.hpp"
#include "optics/noll.hpp"
#include "optics/point_spread.hpp"
#include "optics/pupils/open_area.hpp"
#include "optics/zernike.hpp"

namespace subray {

const Matrix& RadialTable::mapped(int m) const {
  Matrix& table = mapped_[m];
  if (table.size() == 0) {
    const std::shared_ptr<const Matrix> map = pupil_->map(m, static_cast<int>(clear_.cols()) - 1);
    const Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> own(&clear_(0, m), clear_.rows(), map->rows(),
                                                                Eigen::OuterStride<>(2 * clear_.rows()));
    table = product(own, map->leftCols((max_order_ - m) / 2 + 1));
  }
  return table;
}

void RadialTable::forget(int m) const {
  if (m >= 0 && m < std::ssize(mapped_)) mapped_[m].resize(0, 0);
}

// Relative to that at the inner edge, so that it cannot all underflow.
Array RoundPupil::amplitude(const Array& squares) const {
  return ((square(shape_.obstruction) - squares) / square(shape_.waist)).exp();
}

// exp(-39) = 1e-17
double RoundPupil::edge() const {
  return std::sqrt(std::min(1.0, square(shape_.obstruction) + 39 * square(shape_.waist)));
}

// Under a narrow Gaussian the modes are Laguerre functions, which reach further out with their order.
Rule RoundPupil::rule(int max_order, double inner) const {
  const double low = square(std::max(inner, shape_.obstruction)), rate = 2 / square(shape_.waist);
  const double span = std::min(1 - low, (2 * max_order + 12 * std::sqrt(max_order) + 80) / rate);
  const Rule& unit = gauss_legendre((max_order + static_cast<int>(0.35 * rate * span)) / 8 * 8 + 32);
  return {low + span * (1 + unit.nodes) / 2, span * unit.weights / 2};
}

double RoundPupil::moment(int power) const {
  if (clear()) return 1.0 / (power + 1);
  const Rule squares = rule(2 * power);
  const Array light = squares.weights * amplitude(squares.nodes).square();
  return (light * squares.nodes.pow(power)).sum() / light.sum();
}

double RoundPupil::point_information() const { return 2 * square(two_pi) * moment(1); }

Matrix RoundPupil::radial_modes(int m, int max_order, const Array& u) const {
  const Index count = (max_order - m) / 2 + 1;
  const Array inside = (u <= 1 && u >= shape_.obstruction).cast<double>();
  if (clear()) return inside.matrix().asDiagonal() * zernike_radial(m, count, u.min(1));
  // In logarithms, since u^m and the Gaussian can both be far out of range.
  const auto exponent = [&](const Array& squares) -> Array {
    return m / 2.0 * (squares + 1e-300).log() - squares / square(shape_.waist);
  };
  const Rule squares = rule(max_order);
  const double peak = exponent(squares.nodes).maxCoeff();
  const Array start = (squares.weights / 2).sqrt() * (exponent(squares.nodes) - peak).exp();
  const Array wanted = u.max(shape_.obstruction).min(1).square();
  return orthonormal_polynomials(squares.nodes, start, count, wanted,
                                 inside * (exponent(wanted) - peak).exp());
}

std::shared_ptr<const Matrix> RoundPupil::map(int m, int max_order) const {
  if (const auto known = maps_.find({m, max_order}); known != maps_.end()) return known->second;
  const Rule squares = rule(max_order);
  const Array u = squares.nodes.sqrt(), field = amplitude(squares.nodes);
  const Vector weights = squares.weights * field / (2 * std::sqrt((squares.weights * field.square()).sum()));
  Matrix map = inner_product(weights.asDiagonal() * zernike_radial(m, (max_order - m) / 2 + 1, u),
                             radial_modes(m, max_order, u));
  // A mode is orthogonal to every lower degree. Exact zeros there keep a small source's orders apart.
  for (Index k = 0; k < map.cols(); ++k) {
    for (Index from = 0; from < map.rows(); ++from)
      map(from, k) *= from < k ? 0 : (from - k) % 2 == 0 ? 1 : -1;
  }
  auto shared = std::make_shared<const Matrix>(std::move(map));
  if ((mapped_values_ += shared->size()) > max_mapped_values) {
    maps_.clear();
    mapped_values_ = shared->size();
  }
  return maps_[{m, max_order}] = std::move(shared);
}

PupilRule RoundPupil::rule(int degree, double band, int power) const {
  OpenArea area{.openings = {Region({0, 0, edge()}, 0)}, .waist = shape_.waist};
  if (shape_.obstruction > 0) area.covers.emplace_back(Circle{0, 0, shape_.obstruction}, 0);
  PupilRule nodes = area.rule(degree, band, power);
  const Rule squares = rule(0);
  nodes.weights /= std::pow(pi * (squares.weights * amplitude(squares.nodes).square()).sum(), power / 2.0);
  return nodes;
}

std::shared_ptr<const Matrix> RoundPupil::zernike_map(int max_order) const {
  if (clear()) return nullptr;
  return remembered<Matrix>("zernike map", {static_cast<double>(max_order)}, [&] {
    Matrix whole = Matrix::Zero(mode_count(max_order), mode_count(max_order));
    for (int m = 0; m <= max_order; ++m) {
      const std::shared_ptr<const Matrix> own = map(m, max_order);
      // Without the absorbed phases.
      for (int k = 0; k < own->cols(); ++k) {
        for (int from = k; from < own->rows(); ++from) {
          for (const bool sine : {false, true})
            whole(noll_index(m + 2 * k, m, sine), noll_index(m + 2 * from, m, sine)) =
                ((from - k) % 2 == 0 ? 1 : -1) * (*own)(from, k);
        }
      }
    }
    return whole;
  });
}

RadialTable RoundPupil::radial(const Array& radii, int max_order) const {
  // The map brings amplitude down from higher orders. Their number is rounded up, so that maps are shared.
  const int clear_order =
      clear() ? max_order
              : std::max(max_order + 6, bessel_order(two_pi * radii.maxCoeff(), 1e-17)) / 8 * 8 + 7;
  RadialTable table;
  table.pupil_ = this;
  table.count_ = radii.size();
  table.max_order_ = max_order;
  table.clear_ = clear_radial(bessel_over_x(two_pi * radii, clear_order + 1), clear_order);
  if (!clear()) table.mapped_.resize(max_order + 1);
  return table;
}

PointSpread& RoundPupil::point_spread() const {
  if (!point_spread_) point_spread_ = std::make_shared<PointSpread>(shape_.obstruction, shape_.waist, edge());
  return *point_spread_;
}

PupilKind round_pupil() {
  return {{&obstruction_key, &waist_key}, [](const Settings&) {
            const auto make = [](const ParameterSet& point) {
              return std::make_shared<RoundPupil>(RoundProfile::of(point));
            };
            return std::optional(Pupil{make, {&obstruction_key, &waist_key}});
          }};
}

}  // namespace subray
