#include "inference/table/tabulated_model.hpp"

namespace subray {
namespace {

// The polar angle and the azimuth of x, y, z, and of the diagonals xy, xz and yz.
constexpr std::array<std::pair<double, double>, 6> basic_dipoles{
    {{pi / 2, 0}, {pi / 2, pi / 2}, {0, 0}, {pi / 2, pi / 4}, {pi / 4, 0}, {pi / 4, pi / 2}}};

// The weights of those in the mean of μμᵀ, and then their derivatives by each of `angles`.
Matrix dipole_weights(const ParameterSet& point, const Parameters& angles) {
  const DipoleColumns columns = dipole_columns(EmitterKind::dipole, point, angles);
  Matrix weights(basic_dipoles.size(), 1 + angles.size());
  for (Index part = 0; part < weights.cols(); ++part) {
    const Eigen::Matrix3d half = columns.middleRows(3 * part, 3).lazyProduct(columns.topRows(3).transpose()),
                          m = part == 0 ? half : Eigen::Matrix3d(half + half.transpose());
    weights.col(part) << m(0, 0) - m(0, 1) - m(0, 2), m(1, 1) - m(0, 1) - m(1, 2),
        m(2, 2) - m(0, 2) - m(1, 2), 2 * m(0, 1), 2 * m(0, 2), 2 * m(1, 2);
  }
  return weights;
}

class TabulatedModel final : public CountModel {
 public:
  TabulatedModel(const ExactModel& exact, TableLayout layout, TensorSeries series, double least)
      : layout_(std::move(layout)),
        series_(std::move(series)),
        middle_(exact.box().middle()),
        point_(exact.middle_point()),
        searched_(exact.searched()),
        least_(least) {
    for (const Index mu : layout_.angles) angle_keys_.push_back(searched_[mu]);
  }

  Probabilities operator()(const Array& values) const override {
    Matrix columns = series_(values(layout_.smooth));
    if (!layout_.angles.empty()) columns = of_dipole(columns, values(layout_.angles));
    if (layout_.images) {
      std::array<double, 2> shift = {};
      for (const Index mu : layout_.shifts) shift.at(axis_of(mu)) = values[mu] - middle_[mu];
      columns = layout_.images->outcomes(columns, shift[0], shift[1]);
    }
    Probabilities light(values.size(), layout_.outcomes);
    light.table.row(0) = columns.col(0).cwiseMax(least_);
    Index next = 1;
    for (const std::vector<Index>* group : {&layout_.smooth, &layout_.angles}) {
      for (const Index mu : *group) light.table.row(1 + mu) = columns.col(next++);
    }
    for (const Index mu : layout_.shifts) light.table.row(1 + mu) = columns.col(next + axis_of(mu));
    return light;
  }

 private:
  int axis_of(Index mu) const { return searched_[mu] == &x0_key ? 0 : 1; }

  // Each basic dipole has its light before the normalisation, and then that normalisation.
  Matrix of_dipole(const Matrix& basic, const Array& angles) const {
    const Matrix weights = dipole_weights(with_values(angle_keys_, point_, angles), angle_keys_);
    const Index rows = basic.rows() / weights.rows();
    Matrix sums(rows, basic.cols() + angles.size());
    const auto dipoles = [&](Index column) {
      return Eigen::Map<const Matrix>(&basic(0, column), rows, weights.rows());
    };
    for (Index column = 0; column < basic.cols(); ++column)
      sums.col(column).noalias() = dipoles(column) * weights.col(0);
    for (Index i = 0; i < angles.size(); ++i)
      sums.col(basic.cols() + i).noalias() = dipoles(0) * weights.col(1 + i);
    Matrix light = sums.topRows(rows - 1) / sums(rows - 1, 0);
    for (Index column = 1; column < light.cols(); ++column)
      light.col(column) -= sums(rows - 1, column) / sums(rows - 1, 0) * light.col(0);
    return light;
  }

  TableLayout layout_;
  TensorSeries series_;
  Array middle_;
  ParameterSet point_;
  Parameters searched_, angle_keys_;
  double least_;
};

Vector sampled_entries(const ExactModel& exact, const TableLayout& layout, const Array& smooth, double unit) {
  Array values = exact.box().middle();
  values(layout.smooth) = smooth;
  ParameterSet point = exact.point_at(values);
  const bool by_dipoles = !layout.angles.empty();
  const auto sample = [&] {
    ExactModel::Sample found =
        exact.sample(point, layout.images ? layout.images->fine_cameras() : exact.counter(), by_dipoles);
    if (layout.images) found.light = layout.images->coefficients(found.light);
    return found;
  };
  if (!by_dipoles) return sample().light;
  Matrix entries(layout.entries() / basic_dipoles.size(), basic_dipoles.size());
  point.set(wobble_key, 0);
  for (Index column = 0; const auto& [polar, azimuth] : basic_dipoles) {
    point.set(polar_key, polar);
    point.set(azimuth_key, azimuth);
    const auto [light, error, normalisation] = sample();
    entries.col(column++) << light * (normalisation / unit), normalisation / unit;
  }
  return entries.reshaped();
}

}  // namespace

TableLayout::TableLayout(const ExactModel& exact, double accuracy)
    : images(MovingImages::of(exact, accuracy)),
      outcomes(std::ssize(outcome_electronics(exact.problem(), exact.counter(), exact.middle_point()))) {
  for (Index mu = 0; const Key* key : exact.searched())
    (images && is_shift(key) ? shifts : is_dipole_key(key) ? angles : smooth).push_back(mu++);
}

Index TableLayout::calls_per_sample() const { return angles.empty() ? 1 : std::ssize(basic_dipoles); }

Index TableLayout::entries() const {
  return calls_per_sample() * ((images ? images->coefficient_count() : outcomes) + (angles.empty() ? 0 : 1));
}

std::unique_ptr<CountModel> tabulated(const ExactModel& exact, TableLayout layout, SeriesDemand demand) {
  if (layout.smooth.size() > max_series_parameters) return nullptr;
  const SearchBox& box = exact.box();
  const ExactModel::Sample middle =
      exact.sample(exact.middle_point(), exact.counter(), !layout.angles.empty());
  // Optics that hold only a few digits leave steps in the light, which no series follows.
  demand.accuracy = std::max(demand.accuracy, middle.error * middle.light.maxCoeff());
  demand.max_samples /= as_double(layout.calls_per_sample());
  std::optional<TensorSeries> series = TensorSeries::of(
      [&](const Array& smooth) { return sampled_entries(exact, layout, smooth, middle.normalisation); },
      layout.entries(), {box.low(layout.smooth), box.high(layout.smooth)}, exact.phases()(layout.smooth),
      demand);
  if (!series) return nullptr;
  auto table =
      std::make_unique<TabulatedModel>(exact, std::move(layout), std::move(*series), demand.accuracy * 1e-6);
  for (const double share : {0.013, 0.62}) {
    const Array values = box.low + share * box.width();
    const Vector light = exact.light_at(values);
    if (!(((*table)(values).table.row(0).transpose() - light).cwiseAbs().maxCoeff() < 30 * demand.accuracy))
      return nullptr;
  }
  return table;
}

}  // namespace subray
