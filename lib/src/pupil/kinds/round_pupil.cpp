#include "pupil/kinds/round_pupil.hpp"

#include "math/bessel.hpp"
#include "math/gauss_rule.hpp"
#include "math/recurrence.hpp"
#include "pupil/kinds/point_spread.hpp"
#include "pupil/kinds/round_maps.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/pupil_map.hpp"
#include "pupil/modes/zernike.hpp"

namespace subray {
namespace {

// The logarithm of u^m times a Gaussian, since both can be far out of range.
Array mode_exponent(const RoundProfile& shape, int m, const Array& squares) {
  return m / 2.0 * (squares + 1e-300).log() - (squares - square(shape.obstruction)) / square(shape.waist);
}

struct AnnulusRecurrences {
  std::vector<Recurrence> by_m;

  double bytes() const { return 4 * static_cast<double>(by_m.size() * (by_m.size() + 16)); }
};

// The clear pupil's radial polynomials in the pupil's own, which are orthonormal for t^m P² in t = u².
Matrix radial_connection(const RoundPupil& pupil, int m, int max_order) {
  const RoundProfile& shape = pupil.shape();
  const Index count = (max_order - m) / 2 + 1;
  const Recurrence clear = power_recurrence(m, count);
  if (shape.waist == infinity) {
    const double low = square(shape.obstruction);
    const auto annulus = pupil.table<AnnulusRecurrences>(
        "recurrences", {static_cast<double>(max_order)},
        [&] { return AnnulusRecurrences{power_recurrences(low, max_order)}; });
    return connection(clear, annulus->by_m[m],
                      std::sqrt(std::expm1((m + 1) * std::log(low)) / std::expm1(std::log(low))));
  }
  const Rule squares = pupil.radial_rule(max_order);
  const Array exponent = mode_exponent(shape, m, squares.nodes);
  const double peak = exponent.maxCoeff();
  const Array start = squares.weights.sqrt() * (exponent - peak).exp();
  const double light = (squares.weights * (2 * mode_exponent(shape, 0, squares.nodes)).exp()).sum();
  return connection(clear, discrete_recurrence(squares.nodes, start, count, false),
                    std::exp(peak) * std::sqrt((m + 1) * start.square().sum() / light));
}

}  // namespace

const Matrix& RadialTable::mapped(int m) const {
  Matrix& table = mapped_[m];
  if (table.size() == 0) table = mapped_modes(*pupil_, clear_, m, max_order_);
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
Rule RoundPupil::radial_rule(int max_order, double inner) const {
  const double low = square(std::max(inner, shape_.obstruction)), rate = 2 / square(shape_.waist);
  const double span = std::min(1 - low, (2 * max_order + 12 * std::sqrt(max_order) + 80) / rate);
  const Rule& unit = gauss_legendre((max_order + static_cast<int>(0.35 * rate * span)) / 8 * 8 + 32);
  return {low + span * (1 + unit.nodes) / 2, span * unit.weights / 2};
}

double RoundPupil::moment(int power) const {
  if (clear()) return 1.0 / (power + 1);
  const Rule squares = radial_rule(2 * power);
  const Array light = squares.weights * amplitude(squares.nodes).square();
  return (light * squares.nodes.pow(power)).sum() / light.sum();
}

double RoundPupil::point_information() const { return 2 * square(two_pi) * moment(1); }

Matrix RoundPupil::radial_modes(int m, int max_order, const Array& u) const {
  const Index count = (max_order - m) / 2 + 1;
  const Array inside = (u <= 1 && u >= shape_.obstruction).cast<double>();
  if (clear()) return inside.matrix().asDiagonal() * zernike_radial(m, count, u.min(1));
  const Rule squares = radial_rule(max_order);
  const double peak = mode_exponent(shape_, m, squares.nodes).maxCoeff();
  const Array start = (squares.weights / 2).sqrt() * (mode_exponent(shape_, m, squares.nodes) - peak).exp();
  const Array wanted = u.max(shape_.obstruction).min(1).square();
  return orthonormal_polynomials(squares.nodes, start, count, wanted,
                                 inside * (mode_exponent(shape_, m, wanted) - peak).exp());
}

std::shared_ptr<const Matrix> RoundPupil::map(int m, int max_order) const {
  const auto make = [&] {
    // A mode is orthogonal to every lower degree. Exact zeros there keep a small source's orders apart.
    Matrix map = radial_connection(*this, m, max_order).transpose();
    // The modes' factors (-i)^p.
    for (Index k = 0; k < map.cols(); ++k) {
      for (Index from = k + 1; from < map.rows(); from += 2) map(from, k) *= -1;
    }
    return map;
  };
  return max_order > max_kept_map_order ? std::make_shared<const Matrix>(make())
                                        : table<Matrix>("radial map", {1.0 * m, 1.0 * max_order}, make);
}

const OpenArea& RoundPupil::area() const {
  std::call_once(area_made_, [&] {
    area_ = {.openings = {Region({0, 0, edge()}, 0)}, .waist = shape_.waist};
    if (shape_.obstruction > 0) area_.covers.emplace_back(Circle{0, 0, shape_.obstruction}, 0);
  });
  return area_;
}

double RoundPupil::light() const {
  const Rule squares = radial_rule(0);
  return pi * (squares.weights * amplitude(squares.nodes).square()).sum();
}

std::vector<ModeGroup> RoundPupil::mode_groups(int max_order) const {
  std::vector<ModeGroup> groups;
  for (int m = 0; m <= max_order && !clear(); ++m) {
    const std::shared_ptr<const Matrix> own = map(m, max_order);
    for (int sine = 0; sine <= std::min(m, 1); ++sine) {
      ModeGroup& group = groups.emplace_back(ModeGroup{{}, own});
      for (int p = m; p <= max_order; p += 2) group.modes.push_back(noll_index(p, m, sine == 1));
    }
  }
  return groups;
}

RadialTable RoundPupil::radial(const Array& radii, int max_order) const {
  const int clear_order = clear() ? max_order : map_order_for(radii.maxCoeff(), max_order);
  RadialTable table;
  table.pupil_ = this;
  table.count_ = radii.size();
  table.max_order_ = max_order;
  table.clear_ = clear_radial(bessel_over_x(two_pi * radii, clear_order + 1), clear_order);
  if (!clear()) table.mapped_.resize(max_order + 1);
  return table;
}

PointSpread RoundPupil::point_spread() const {
  return *table<PointSpread>("point spread", {},
                             [&] { return PointSpread(shape_.obstruction, shape_.waist, edge()); });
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
