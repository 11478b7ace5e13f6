#include "information/eigenbasis.hpp"

#include <fmt/format.h>

#include "linalg/svd.hpp"
#include "state/random/piston_basis.hpp"
#include "state/real_form.hpp"

namespace subray {
namespace {

// Of A and all the ∂A together, which then take 2 GB.
constexpr double max_amplitudes = 0x1p27;

// Moving a source is a unitary change. On the axis its amplitudes are real if the pupil allows that.
ParameterSet on_axis(const ParameterSet& point) { return point.with(x0_key, 0).with(y0_key, 0); }

// With A = U Σ Vᴴ and D = Uᴴ ∂A V, ∂ρ_ij = D_ij σ_j + conj(D_ji) σ_i. What U leaves of ∂A V stays in the
// coordinates of the field's modes, until `trim` finds the few dark modes that it spans.
DensityBlock in_eigenbasis(ModalField field, bool is_real) {
  if (is_real) field.table.imag().setZero();
  const ComplexSvd svd = complex_svd(field.part(0));
  const Index lit = (svd.values.array().square() > least_graded_square).count(),
              dark = lit < field.table.cols() ? field.table.cols() : 0;
  const Vector sigma = svd.values.head(lit);
  const auto bright = svd.right.leftCols(lit);
  DensityBlock block{sigma.cwiseAbs2(), {}};
  for (Index mu = 0; mu < field.parameters(); ++mu) {
    ComplexMatrix rest = complex_inner_product(svd.left.leftCols(lit), field.part(1 + mu));
    const ComplexMatrix inside = complex_product(rest, bright),
                        half = inside.transpose() * sigma.asDiagonal();
    rest -= complex_outer_product(inside, bright);
    ComplexMatrix& derivative = block.derivatives.emplace_back(lit + dark, lit);
    derivative.topRows(lit) = half + half.adjoint();
    derivative.bottomRows(dark) = rest.leftCols(dark).transpose() * sigma.asDiagonal();
  }
  return block;
}

// Whether the real and the imaginary parts of a complex A, in the real fields, are a factor of the state.
bool is_real_in_pairs(const State& state, const StateFactor& factor) {
  return !factor.is_real() && has_conjugate_pairs(state, state.source.parameters,
                                                  state.source.symmetry().mirrors, factor.layout());
}

ModalField in_real_fields(ModalField field) {
  turn_to_real_fields(field);
  return {2 * field.nodes, as_real(field.table)};
}

PistonBasis piston_basis_of(const State& state, const Emitters& emitters) {
  // A block's information may lie in light that is far fainter than the whole.
  return {state.aperture, emitters, {state.accuracy / 100, state.accuracy / 16}};
}

void add_colour_blocks(DensityBlocks& blocks, ColourState& light) {
  const State& state = light.state;
  const Emitters emitters = light.weighted_emitters();
  const auto add = [&](ModalField field, bool is_real, double copies) {
    DensityBlock block = in_eigenbasis(std::move(field), is_real);
    block.frequency = light.colour.frequency;
    block.sky = state.thermal_per_mode().sky * light.colour.share;
    block.copies = copies;
    if (block.lit() > 0) blocks.push_back(std::move(block));
  };
  if (state.random.segment_piston == 0) {
    const StateFactor factor(state.aperture, emitters, {.accuracy = state.accuracy});
    if (is_real_in_pairs(state, factor)) return add(in_real_fields(factor.all_amplitudes()), true, 1);
    return add(factor.all_amplitudes(), factor.is_real(), 1);
  }
  const PistonBasis basis = piston_basis_of(state, emitters);
  for (PistonBasis::Block& each : basis.blocks(0, emitters.size(), state.random.segment_piston))
    add(std::move(each.field), basis.form() == RealForm::real_part, each.copies);
}

std::vector<Colour> colours_of(const State& state, int count) {
  if (state.band == nullptr) return {Colour()};
  const Band& band = *state.band;
  if (state.source.point[bandwidth_key] == 0) return {band.colour_at(0.5, 1, 0)};
  std::vector<Colour> all;
  for (const BandPart& part : band.parts())
    std::ranges::move(failing_point([&] { return band.colours(part, count); }), std::back_inserter(all));
  return all;
}

// The faintest lit modes become dark. That loses the terms among the dark modes, and changes the others
// through their denominators.
void darken_faint_modes(DensityBlock& block, const Vector& units, double share) {
  Matrix squares = Matrix::Zero(block.modes(), block.lit());
  for (Index mu = 0; mu < units.size(); ++mu) squares += (units[mu] * block.terms(mu)).cwiseAbs2();
  Index lit = block.lit();
  for (double loss = 0; lit > 1; --lit) {
    const Index j = lit - 1;
    const Array change = block.eigenvalues[j] / (block.eigenvalues.head(j).array() + 2 * block.sky);
    loss += 2 * (squares.col(j).head(j).array() * change).sum() +
            2 * squares.col(j).tail(block.modes() - j).sum() + block.copies * block.eigenvalues[j];
    if (loss > share) break;
  }
  block.eigenvalues.conservativeResize(lit);
  for (ComplexMatrix& derivative : block.derivatives) derivative.conservativeResize(Eigen::NoChange, lit);
}

void keep_reached_modes(DensityBlock& block, const Vector& units, double share) {
  const Index lit = block.lit(), dark = block.modes() - lit;
  if (dark == 0) return;
  ComplexMatrix reach(dark, lit * units.size());
  for (Index mu = 0; mu < units.size(); ++mu)
    reach.middleCols(mu * lit, lit) = units[mu] * block.terms(mu).bottomRows(dark);
  const ComplexSvd svd = complex_svd(std::move(reach));
  Index kept = svd.values.size();
  for (double loss = 0; kept > 0; --kept) {
    loss += square(svd.values[kept - 1]);
    if (loss > share) break;
  }
  for (ComplexMatrix& derivative : block.derivatives) {
    const ComplexMatrix reached = complex_inner_product(svd.left.leftCols(kept), derivative.bottomRows(dark));
    derivative.conservativeResize(lit + kept, Eigen::NoChange);
    derivative.bottomRows(kept) = reached;
  }
}

}  // namespace

ComplexMatrix DensityBlock::whole_derivative(size_t mu) const {
  ComplexMatrix whole = ComplexMatrix::Zero(modes(), modes());
  whole.topRows(lit()) = derivatives[mu].adjoint();
  whole.leftCols(lit()) = derivatives[mu];
  return whole;
}

// An element between a dark and a lit mode stands for its conjugate too.
ComplexMatrix DensityBlock::terms(size_t mu) const {
  ComplexMatrix weighted = derivatives[mu];
  for (Index j = 0; j < lit(); ++j) {
    const double own = eigenvalues[j] + 2 * sky;
    weighted.col(j).head(lit()).array() *= (2 * copies / (eigenvalues.array() + own)).sqrt();
    weighted.col(j).tail(modes() - lit()) *= std::sqrt(4 * copies / own);
  }
  return weighted;
}

FactorSizes factor_sizes(const Problem& problem, const Aperture& aperture, const ParameterSet& point,
                         double accuracy) {
  const ParameterSet centred = on_axis(point);
  PointState whole(problem, aperture, centred, problem.parameters, accuracy, 0);
  ColourState bluest(whole.state(), {.frequency = 1 + point[bandwidth_key] / 2});
  const Emitters emitters = bluest.state.emitters();
  FactorSizes sizes;
  if (bluest.state.random.segment_piston > 0) {
    const PistonBasis basis = piston_basis_of(bluest.state, emitters);
    sizes = {as_double(basis.nodes()), as_double(basis.modes()), basis.form() == RealForm::real_part,
             basis.plan()};
  } else {
    const StateFactor factor(aperture, emitters, {.accuracy = bluest.state.accuracy});
    const bool paired = is_real_in_pairs(bluest.state, factor);
    sizes = {as_double((paired ? 2 : 1) * emitters.size()), as_double(factor.layout().size()),
             paired || factor.is_real(), factor.plan()};
  }
  const double rows = table_rows(bluest.state.source), amplitudes = rows * sizes.nodes * sizes.modes;
  if (amplitudes > max_amplitudes)
    throw PastLimit(
        fmt::format("the state needs {:.0f} nodes, {:.0f} modes and {:.0f} derivatives, past the limit of "
                    "{:.1e} amplitudes",
                    sizes.nodes, sizes.modes, rows - 1, max_amplitudes));
  sizes.plan += {plan_svd(sizes.modes, sizes.nodes, rows).work * 4,
                 2 * amplitudes + 6 * sizes.nodes * sizes.modes + 12 * rows * sizes.modes * sizes.rank()};
  return sizes;
}

DensityBlocks density_blocks(const Problem& problem, const Aperture& aperture, const ParameterSet& point,
                             double accuracy, int colours) {
  const ParameterSet centred = on_axis(point);
  PointState whole(problem, aperture, centred, problem.parameters, accuracy, 0);
  DensityBlocks blocks;
  for (Colour& colour : colours_of(whole.state(), colours)) {
    if (colour.light == 0) continue;
    ColourState light(whole.state(), std::move(colour));
    add_colour_blocks(blocks, light);
  }
  return blocks;
}

std::vector<int> colour_counts(const ParameterSet& point) {
  return point[bandwidth_key] > 0 ? std::vector{2, 3, 5, 8, 12, 18, 27, 40} : std::vector{1};
}

Matrix stacked_terms(const DensityBlocks& blocks) {
  Index rows = 0;
  for (const DensityBlock& block : blocks) rows += 2 * block.derivatives[0].size();
  Matrix all(rows, std::ssize(blocks[0].derivatives));
  for (Index mu = 0; mu < all.cols(); ++mu) {
    rows = 0;
    for (const DensityBlock& block : blocks) {
      ComplexMatrix terms = block.terms(mu);
      all.col(mu).segment(rows, 2 * terms.size()) = as_real(terms).reshaped();
      rows += 2 * terms.size();
    }
  }
  return all;
}

void trim(DensityBlocks& blocks, double share) {
  const Array norms = stacked_terms(blocks).colwise().norm();
  const Vector units = (norms > 0).select(norms.inverse(), 0);
  for (DensityBlock& block : blocks) {
    darken_faint_modes(block, units, share / 2 / as_double(blocks.size()));
    keep_reached_modes(block, units, share / 2 / as_double(blocks.size()));
  }
}

}  // namespace subray
