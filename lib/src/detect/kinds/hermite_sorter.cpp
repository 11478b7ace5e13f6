// Photon counting in Hermite-Gauss modes of the image plane (SPADE: Tsang, Nair and Lu, Phys. Rev. X 6,
// 031033, 2016). For the width σ, mode mn is (-i)^(m+n) φ_m(u) φ_n(v) in the pupil, with φ_n the Hermite
// function whose Gaussian is exp(-u²/w²), w = 1/(2πσ).
#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "detect/sorters/fixed_modes.hpp"
#include "detect/sorters/sorter.hpp"
#include "math/crossings.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/modes/zernike.hpp"

namespace subray {
namespace {

constexpr Key mode_sigma_key{
    .name = "mode_sigma",
    .kind = Key::Kind::axis,
    .help = "width of the Hermite-Gauss modes; by default the one that takes most light",
    .quantity = Quantity::length,
    .limits = positive,
    .stage = Stage::measurement};

// 861 modes, which is more than any sorter that has been built.
constexpr int max_hermite_order = 40;

using Orders = std::vector<std::pair<int, int>>;

// (node, n): φ_n.
Matrix hermite_functions(const Array& u, double waist, int max_order) {
  const Array x = std::numbers::sqrt2 * u / waist;
  Matrix table(u.size(), max_order + 1);
  table.col(0) = std::pow(2 / pi / square(waist), 0.25) * (-x.square() / 2).exp();
  for (int n = 1; n <= max_order; ++n) {
    table.col(n) = std::sqrt(2.0 / n) * x * table.col(n - 1).array();
    if (n > 1) table.col(n) -= std::sqrt((n - 1.0) / n) * table.col(n - 2);
  }
  return table;
}

// Beyond this, the modes' spectrum is under 1e-16.
double hermite_band(double waist, int order) { return (13 + 2 * std::sqrt(order)) / waist; }

// The overlap of mode 00 with P is largest where that of the next round mode, 2u²/w² - 1, changes sign.
double best_waist(const Aperture& aperture) {
  if (const RoundPupil* round = aperture.as_round();
      round != nullptr && round->edge() < 1 && round->shape().obstruction == 0)
    return round->shape().waist;
  const double rms = std::sqrt(aperture.point_information() / 2) / two_pi, low = rms / 2;
  const PupilRule rule = *aperture.rule({2, hermite_band(low, 2), 1});
  const Array squares = rule.u.square() + rule.v.square();
  const auto overlap = [&](double waist) {
    return (rule.weights * (-squares / square(waist)).exp()).sum() / waist;
  };
  constexpr double step = 1.1;
  double best = low * step;
  for (int i = 2; i < 30; ++i)
    best = overlap(low * std::pow(step, i)) > overlap(best) ? low * std::pow(step, i) : best;
  return bisect(
      [&](double waist) {
        return (rule.weights * (2 * squares / square(waist) - 1) * (-squares / square(waist)).exp()).sum();
      },
      best / step, best * step);
}

class HermiteSorter final : public Sorter {
 public:
  HermiteSorter(Orders orders, SorterOutputs outputs, const Settings& settings)
      : Sorter(std::move(outputs), settings), orders_(std::move(orders)) {
    for (const auto& [m, n] : orders_) highest_ = std::max(highest_, m + n);
  }

 private:
  static double waist_at(const State& state) {
    const Aperture& aperture = state.aperture;
    const double sigma = state.source.point[mode_sigma_key];
    const double waist =
        sigma > 0 ? 1 / (two_pi * sigma)
                  : *aperture.table<double>("hermite waist", {}, [&] { return best_waist(aperture); });
    if (waist < aperture.edge() / 200)
      throw PointError("mode_sigma is over 200 times the width of the point-spread function");
    return waist;
  }

  PupilModes pupil_modes(const State& state) const override {
    const double waist = waist_at(state);
    const auto sample = [this, waist](const PupilPlane& plane) {
      return std::vector<ModeBlock>{{0, {with_phases(samples(plane.u, plane.v, waist)).transpose()}}};
    };
    return {std::ssize(orders_),
            {.modes = {highest_, hermite_band(waist, highest_)}, .kinds = {true, true, false}},
            sample,
            {identity(), waist}};
  }

  SortedModes sorted_modes(const State& state) const override {
    const Aperture& aperture = state.aperture;
    const double waist = waist_at(state);
    BasisDemand demand = state.basis_demand(0);
    demand.allows_openings = false;
    // A Gaussian pupil's light may lie almost wholly in these modes, out to the radius of the highest. Only
    // the pupil's own modes keep the digits of so faint a remainder.
    if (aperture.as_round() != nullptr && aperture.area().waist < infinity)
      demand.single_family_order = max_order_for(2 * std::sqrt(highest_ + 1) / (pi * waist), demand.accuracy);
    return {demand, [this, waist](const StateFactor& factor) { return projection(factor, waist); },
            aperture.as_round() == nullptr};
  }

  std::shared_ptr<const ModeProjection> projection(const StateFactor& factor, double waist) const {
    if (!factor.layout().has_one_family())
      return std::make_shared<const ModeProjection>(on_members(factor, waist));
    const Aperture& aperture = factor.aperture();
    std::vector<double> numbers{waist, static_cast<double>(factor.own_order())};
    for (const auto& [m, n] : orders_) numbers.push_back(100 * m + n);
    return aperture.table<ModeProjection>("hermite modes", numbers, [&] {
      return aperture.as_round() != nullptr ? in_round_pupil(*aperture.as_round(), waist, factor.own_order())
                                            : on_members(factor, waist);
    });
  }

  // (node, mode), without the factor (-i)^(m+n).
  Matrix samples(const Array& u, const Array& v, double waist) const {
    const Matrix across = hermite_functions(u, waist, highest_), up = hermite_functions(v, waist, highest_);
    Matrix table(u.size(), std::ssize(orders_));
    for (Index k = 0; k < table.cols(); ++k)
      table.col(k) = across.col(orders_[k].first).cwiseProduct(up.col(orders_[k].second));
    return table;
  }

  ComplexMatrix with_phases(const Matrix& overlaps) const {
    ComplexMatrix phased(overlaps.rows(), overlaps.cols());
    for (Index k = 0; k < phased.cols(); ++k)
      phased.col(k) = quarter_turns(orders_[k].first + orders_[k].second) * overlaps.col(k);
    return phased;
  }

  ModeProjection on_members(const StateFactor& factor, double waist) const {
    const PupilFields fields{
        [&](const Array& u, const Array& v) { return with_phases(samples(u, v, waist)); },
        {.band = hermite_band(waist, highest_), .power = 1}};
    ComplexMatrix overlaps(factor.layout().size(), std::ssize(orders_));
    Index first = 0;
    for (const ModeFamily& family : factor.layout().families) {
      overlaps.middleRows(first, family.size()) =
          family_overlaps(factor.aperture(), factor.emitters().aberration, family, fields).conjugate();
      first += family.size();
    }
    return {std::move(overlaps), true};
  }

  // A Gaussian pupil may lie wholly in these modes, so they are written in its own, which leaves a residual.
  ModeProjection in_round_pupil(const RoundPupil& pupil, double waist, int max_order) const {
    const Rule squares = pupil.radial_rule(max_order + highest_ + static_cast<int>(6 * pupil.edge() / waist));
    const Array radii = squares.nodes.sqrt();
    const int angles = 2 * highest_ + 2;
    std::vector<Matrix> spokes;
    spokes.reserve(angles);
    for (int j = 0; j < angles; ++j)
      spokes.emplace_back(
          (squares.weights / 2).matrix().asDiagonal() *
          samples(radii * std::cos(two_pi * j / angles), radii * std::sin(two_pi * j / angles), waist));
    Matrix overlaps = Matrix::Zero(mode_count(max_order), std::ssize(orders_));
    for (int m = 0; m <= std::min(max_order, highest_); ++m) {
      const Matrix radial = pupil.radial_modes(m, max_order, radii);
      for (int sine = 0; sine <= std::min(m, 1); ++sine) {
        Matrix harmonic = Matrix::Zero(radii.size(), overlaps.cols());
        for (int j = 0; j < angles; ++j)
          harmonic += std::cos(two_pi * (m * j % angles) / angles - sine * pi / 2) * spokes[j];
        const Matrix own = std::sqrt((m == 0 ? 1 : 2) * two_pi) / angles * inner_product(radial, harmonic);
        for (int k = 0; k < own.rows(); ++k) overlaps.row(noll_index(m + 2 * k, m, sine == 1)) = own.row(k);
      }
    }
    // Exact zeros keep a small source's orders apart.
    return {with_complement(on_own_modes(with_phases((overlaps.array().abs() < 3e-13).select(0, overlaps))))};
  }

  Orders orders_;
  int highest_ = 0;
};

int hermite_order(std::string_view digits, std::string_view item) {
  if (digits.empty() || digits.size() > 2 || digits.find_first_not_of("0123456789") != digits.npos) {
    throw InputError(fmt::format(
        "{} names no Hermite-Gauss mode; write hermite:3 for all up to order 3, hermite:00,10,20 for those "
        "modes, and 12_0 for an index above 9",
        in_quotes(item)));
  }
  return std::stoi(std::string(digits));
}

// One digit, or "0-N", is every mode up to that order.
Orders listed_orders(std::string_view list) {
  Orders orders;
  if (list.size() == 1 || list.starts_with("0-")) {
    const int highest = hermite_order(list.substr(list.size() == 1 ? 0 : 2), list);
    for (int order = 0; order <= highest; ++order) {
      for (int n = 0; n <= order; ++n) orders.emplace_back(order - n, n);
    }
    return orders;
  }
  for (const std::string_view item : split(list, ',')) {
    const size_t mark = item.find('_'), first = mark != item.npos ? mark : item.size() == 2 ? 1 : 0;
    orders.emplace_back(hermite_order(item.substr(0, first), item),
                        hermite_order(item.substr(mark != item.npos ? mark + 1 : first), item));
    if (std::ranges::count(orders, orders.back()) > 1)
      throw InputError(fmt::format("the mode {} is listed twice", in_quotes(item)));
  }
  return orders;
}

MeasurementPointer make_hermite(MeasurementArgument argument, const Settings& settings) {
  Orders orders = listed_orders(plain_punctuation(argument.value_or("")));
  SorterOutputs outputs{SorterOutputs::named, {}};
  for (const auto& [m, n] : orders) {
    if (m + n > max_hermite_order)
      throw InputError(fmt::format("order {} is past the limit of {}", m + n, max_hermite_order));
    outputs.names.push_back(fmt::format("hg{}{}{}", m, m > 9 || n > 9 ? "_" : "", n));
    outputs.numbers.push_back(std::ssize(outputs.names));
  }
  return std::make_shared<HermiteSorter>(std::move(orders), std::move(outputs), settings);
}

}  // namespace

MeasurementKind hermite_measurement() {
  return {"hermite", "hermite:N hermite:LIST", make_hermite, {&mode_sigma_key}};
}

}  // namespace subray
