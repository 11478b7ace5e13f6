#include "inference/design/task.hpp"

#include "base/cancel.hpp"
#include "base/errors.hpp"
#include "linalg/symmetric.hpp"
#include "pupil/modes/amplitudes.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {
namespace {

// These only steer the search: the score comes from the ordinary measurement.
constexpr double field_accuracy = 1e-9, least_amplitude = 1e-4, least_importance = 1e-7;

// The same ρ and ∂ρ from a few orthogonal rows. A small source's light is measured by its second eigenvalue,
// and light that is `decisive` for a detection may be fainter still.
ModalField compressed(const ModalField& field, double decisive) {
  const ComplexSvd svd = complex_svd(field.part(0));
  const Index all = svd.values.size(), parts = 1 + field.parameters();
  ModalField rotated{all, ComplexMatrix(all * parts, field.table.cols())};
  for (Index part = 0; part < parts; ++part)
    rotated.part(part) = complex_inner_product(svd.left.leftCols(all), field.part(part));
  const auto matters = [&](Index row) {
    double change = 0;
    for (Index part = 1; part < parts; ++part) change += rotated.part(part).row(row).squaredNorm();
    return svd.values[row] > 16 * epsilon * svd.values[0] &&
           (svd.values[row] > least_amplitude * std::min(svd.values[1], std::sqrt(decisive)) ||
            change > square(least_amplitude));
  };
  Index rank = all;
  while (rank > 1 && !matters(rank - 1)) --rank;
  ModalField kept{rank, ComplexMatrix(rank * parts, field.table.cols())};
  for (Index part = 0; part < parts; ++part) kept.part(part) = rotated.part(part).topRows(rank);
  return kept;
}

// The nodes of two fields, as those of one.
ModalField side_by_side(const ModalField& one, const ModalField& other) {
  ModalField both{one.nodes + other.nodes,
                  ComplexMatrix::Zero(one.table.rows() + other.table.rows(),
                                      std::max(one.table.cols(), other.table.cols()))};
  for (Index part = 0; part <= one.parameters(); ++part) {
    both.part(part).topLeftCorner(one.nodes, one.table.cols()) = one.part(part);
    both.part(part).bottomLeftCorner(other.nodes, other.table.cols()) = other.part(part);
  }
  return both;
}

// Returns whether its amplitudes are real. `rest` gets P and ∂P of any light that they leave out.
bool add_colour_field(ModalField& sum, Vector& rest, ColourState& light, const Vector& units,
                      double decisive) {
  if (leaves_own_modes(light.state)) {
    auto [field, beyond] = propagated_field(light.state);
    ChainRule chain = light.colour.chain_rule(light.state.source.parameters);
    chain = {chain.scale.cwiseProduct(units), chain.growth.cwiseProduct(units)};
    rest += light.colour.weight() * chain(beyond);
    for (Index mu = 0; mu < units.size(); ++mu)
      field.part(1 + mu) = chain.scale[mu] * field.part(1 + mu) + chain.growth[mu] / 2 * field.part(0);
    field.table *= std::sqrt(light.colour.weight());
    sum = compressed(side_by_side(sum, field), decisive);
    return false;
  }
  const StateFactor factor(light.state.aperture, light.weighted_emitters(),
                           light.state.basis_demand(BasisDemand::every_order));
  factor.for_each_batch([&](StateFactor::Batch batch) {
    ModalField field = factor.amplitudes(std::move(batch));
    for (Index mu = 0; mu < units.size(); ++mu) field.part(1 + mu) *= units[mu];
    sum = compressed(side_by_side(sum, field), decisive);
  });
  return factor.is_real();
}

// The share of the light that tells the hypotheses apart.
double decisive_light(const DesignPoint& point) {
  return point.detects() ? std::min(1.0, point.quantum_chernoff) : 1;
}

}  // namespace

ComplexMatrix DesignTask::coefficients(const ComplexMatrix& found) const {
  return times_real(found.adjoint(), basis.leftCols(found.rows()).transpose().eval()).transpose();
}

void TaskBuilder::add_noise(DesignPoint& point, const Sorter& sorter, const State& state) {
  const Index outputs = std::ssize(sorter.outputs().numbers);
  point.mixing = sorter.mixing().transpose();
  point.transfer = sorter.with_crosstalk(Matrix::Identity(outputs + 1, outputs + 1), state.source.point);
  point.thermal = state.thermal;
  const Index first = point.background.cols();
  point.background.conservativeResize(point.transfer.cols(), first + state.channels());
  for (int channel = 0; channel < state.channels(); ++channel) {
    Probabilities noise(0, point.transfer.cols());
    sorter.add_noise(noise, state, Channel::of(state, channel));
    point.background.col(first + channel) = noise.table.row(0).transpose();
  }
  task_.ideal =
      task_.ideal && point.mixing.size() == 0 && point.transfer.isIdentity(0) && point.background.isZero(0);
  task_.real = task_.real && point.mixing.imag().isZero(0);
}

void TaskBuilder::add_estimate(const Problem& problem, const ParameterSet& point, const PointResult& limit,
                               double weight) {
  // A nuisance may have no bound of its own, or no information at all.
  const Array own = limit.qfi.diagonal();
  const Vector units =
      limit.qcrb.array().isFinite().select(limit.qcrb, (own > 0).select(own.inverse(), 0)).cwiseSqrt();
  DesignPoint added{weight * problem.weights_at(point), units.asDiagonal() * limit.qfi * units.asDiagonal(),
                    problem.nuisances.background};
  add_light(added, {problem, point}, with_nuisances(problem).parameters, units);
  task_.points.push_back(std::move(added));
}

void TaskBuilder::add_detection(const Hypothesis& first, const Hypothesis& second, double quantum_chernoff,
                                double weight) {
  DesignPoint added{.weights = Vector::Constant(1, weight),
                    .quantum_chernoff = quantum_chernoff,
                    .is_multinomial = first.problem.measurements[0]->as_discrete()->counts_all_light()};
  for (const Hypothesis* source : {&first, &second}) add_light(added, *source, no_parameters, {});
  task_.points.push_back(std::move(added));
}

void TaskBuilder::add_light(DesignPoint& added, const Hypothesis& source, const Parameters& parameters,
                            const Vector& units) {
  const Problem& problem = source.problem;
  const double decisive = decisive_light(added);
  PointState point_state(problem, aperture_, source.point, parameters,
                         std::min(field_accuracy, least_importance * decisive), 0);
  ArmState arm(problem.front, 1, point_state.state());
  State& state = arm.state;
  const int first_channel = static_cast<int>(added.background.cols());
  add_noise(added, *problem.measurements[0]->as_sorter(), state);

  const size_t start = fields_.size() - added.blocks.size(), first_block = added.blocks.size();
  for (ColourState& light : state.colours()) {
    const int channel = first_channel + light.colour.channel;
    auto block = std::ranges::find(added.blocks, channel, &LightBlock::channel);
    if (block == added.blocks.end() || state.thermal.occupation > 0) {
      block = added.blocks.insert(added.blocks.end(),
                                  {channel, light.colour.share, 0, 0, Vector::Zero(1 + units.size())});
      fields_.push_back({1, ComplexMatrix::Zero(1 + units.size(), 1)});
    }
    if (light.colour.light > 0 && !add_colour_field(fields_[start + (block - added.blocks.begin())],
                                                    block->total, light, units, decisive))
      task_.real = false;
  }
  for (size_t i = first_block; i < added.blocks.size(); ++i) {
    const ModalField& field = fields_[start + i];
    LightBlock& block = added.blocks[i];
    block.first = rows_;
    block.nodes = field.nodes;
    for (Index part = 0; part <= units.size(); ++part)
      block.total[part] +=
          (part > 0 ? 2 : 1) * field.part(0).conjugate().cwiseProduct(field.part(part)).sum().real();
    rows_ += field.table.rows();
    columns_ = std::max(columns_, field.table.cols());
  }
}

double TaskBuilder::bytes() const {
  return 32 * static_cast<double>(columns_ + task_.modes) * static_cast<double>(rows_ + 2 * columns_);
}

DesignTask TaskBuilder::finish() && {
  const Index allowed = limits_.order > 0 ? mode_count(limits_.order) : std::numeric_limits<Index>::max();
  columns_ = std::min(columns_, allowed);
  task_.real = task_.real || limits_.real;
  // The basis is real, so that real modes stay real in it.
  Matrix weights = Matrix::Zero(columns_, columns_);
  Matrix density = weights;
  auto next = fields_.begin();
  for (const DesignPoint& point : task_.points) {
    for (ModalField& field : std::span(next, point.blocks.size())) {
      const Index size = std::min(columns_, field.table.cols());
      field.table.conservativeResize(Eigen::NoChange, size);
      weights.topLeftCorner(size, size) += gram(as_real(field.table)) / decisive_light(point);
      density.topLeftCorner(size, size) += gram(as_real(field.table).topRows(2 * field.nodes));
    }
    next += std::ssize(point.blocks);
  }
  auto [values, vectors] = eigensystem(std::move(weights));
  const Index lit = (values.array() > least_importance).count();
  if (lit == 0) throw PointError("no light reaches the modes that the sorter may be made of");
  const Eigensystem by_light =
      eigensystem(inner_product(vectors.rightCols(lit), product(density, vectors.rightCols(lit))));
  vectors.rightCols(lit) = product(vectors.rightCols(lit), by_light.vectors);
  task_.light = by_light.values.reverse().cwiseMax(0) / by_light.values.maxCoeff();
  task_.importance =
      inner_product(by_light.vectors.cwiseAbs2(), values.tail(lit)).reverse() / values.maxCoeff();

  // With noise, a mode may do best to stay dark.
  const Index size = std::min(allowed, task_.ideal ? std::max(lit, task_.modes) : lit + task_.modes);
  const Index known = std::min(size, columns_);
  task_.basis = Matrix::Identity(mode_count(std::max(1, radial_order(std::max(size, columns_) - 1))), size);
  task_.basis.topLeftCorner(columns_, known) = vectors.rowwise().reverse().leftCols(known);
  task_.table.resize(rows_, size);
  Index row = 0;
  for (const ModalField& field : fields_) {
    task_.table.middleRows(row, field.table.rows()) =
        times_real(field.table, task_.basis.topRows(field.table.cols()));
    row += field.table.rows();
  }
  double total = 0;
  for (const DesignPoint& point : task_.points) total += point.weights.sum();
  for (DesignPoint& point : task_.points) point.weights /= total;
  return std::move(task_);
}

}  // namespace subray
