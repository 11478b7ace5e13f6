#include "commands/state/state_dataset.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "config/key_table.hpp"
#include "config/read.hpp"
#include "formats/dataset.hpp"
#include "inference/flux_and_background.hpp"
#include "information/eigenbasis.hpp"
#include "information/evaluator.hpp"
#include "runtime/machine.hpp"

namespace subray {
namespace {

// Of ρ and all the ∂ρ together, which then take 1 GB.
constexpr double max_state_elements = 0x1p26;
// Of the tolerance. The basis is chosen for a parameter's scale, which can be far above its information.
constexpr double state_accuracy = 1e-7;

// Those whose QFI holds the tolerance.
DensityBlocks checked_blocks(const Problem& problem, const ParameterSet& point) {
  const AperturePointer aperture = problem.pupil.make(point);
  const double tolerance = problem.tolerance,
               bytes = 8 * factor_sizes(problem, *aperture, point, state_accuracy * tolerance).plan.held;
  check_fits_memory(bytes, usable_memory(bytes), "this state needs");
  const PointResult limit =
      Evaluator(without_measurements(problem, std::max(tolerance / 4, tolerance_key.limits.least)))
          .evaluate(point);
  double error = infinity;
  for (const int colours : colour_counts(point)) {
    DensityBlocks blocks = density_blocks(problem, *aperture, point, state_accuracy * tolerance, colours);
    trim(blocks, tolerance / 8);
    error = relative_difference(gram(stacked_terms(blocks)), limit.qfi, limit.qfi_scale().diagonal());
    if (error <= tolerance) return blocks;
  }
  throw PointError(fmt::format(
      "the state's matrices give the QFI only to {:.0e}, not the tolerance of {:g}: the QFI is a limit "
      "where the rank of the state changes, or lies near the rounding; move the point slightly, or raise "
      "tolerance",
      error, tolerance));
}

// The estimated parameters, and then the nuisances in the order of with_nuisances.
void add_unknowns(Dataset& state, const Grid& grid, const Parameters& unknowns) {
  std::vector<std::string> labels = grid.parameter_labels, units = grid.parameter_units;
  std::ranges::copy_if(grid.nuisance_labels, std::back_inserter(labels),
                       [](const std::string& label) { return !names_level(label); });
  if (grid.problem.nuisances.photons) labels.emplace_back("log_photons");
  for (size_t mu = units.size(); mu < unknowns.size(); ++mu) units.push_back(grid.unit.of(*unknowns[mu]));
  state.arrays.push_back(text_array("parameter", "estimated parameter, or nuisance", "parameter", labels));
  state.arrays.push_back(text_array("parameter_unit", "unit of each parameter", "parameter", units));
}

// Fills one square matrix of an array with a matrix for each block.
void write_blocks(LabelledArray& array, const DensityBlocks& blocks, Index modes,
                  const std::function<ComplexMatrix(const DensityBlock&)>& matrix_of) {
  const size_t start = array.values.size();
  array.values.resize(start + 2 * modes * modes);
  Eigen::Map<ComplexMatrix> transposed(reinterpret_cast<Complex*>(&array.values[start]), modes, modes);
  Index first = 0;
  for (const DensityBlock& block : blocks) {
    const ComplexMatrix own = matrix_of(block).transpose();
    for (int copy = 0; copy < block.copies; ++copy, first += block.modes())
      transposed.block(first, first, block.modes(), block.modes()) = own;
  }
}

}  // namespace

Grid read_state_grid(const Value& keys, Inputs& inputs) {
  Grid grid = read_point(keys, inputs);
  for (const Key* key : {&sky_key, &occupation_key}) {
    if (grid.base[*key] > 0)
      throw InputError(fmt::format(
          "{}: cannot be combined with state, which is that of one photon from the source", key->name));
  }
  for (const Value& member : keys.items) {
    const Key* key = find_key(grid_keys(), member.key);
    if (key != &tolerance_key && (has_key(measurement_keys(), *key) || has_key(result_keys(), *key)))
      grid.warnings.push_back(
          fmt::format("{}: has no part in the state, which is the light before any measurement", key->name));
  }
  if (grid.problem.nuisances.background)
    grid.warnings.emplace_back("nuisance: background belongs to the detectors, and has no part in the state");
  return grid;
}

Dataset state_dataset(const Grid& grid) {
  const Problem problem = estimating_all(grid.problem);
  const DensityBlocks blocks = checked_blocks(problem, grid.base);
  std::vector<double> frequencies;
  for (const DensityBlock& block : blocks)
    frequencies.insert(frequencies.end(), block.modes() * static_cast<Index>(block.copies), block.frequency);
  const Index modes = std::ssize(frequencies), count = std::ssize(problem.parameters);
  if (as_double(1 + count) * square(as_double(modes)) > max_state_elements)
    throw PointError(
        fmt::format("the state has {} modes and {}, past the limit of {:.1e} elements; raise tolerance",
                    modes, counted(count, "derivative"), max_state_elements));

  Dataset state;
  add_unknowns(state, grid, problem.parameters);
  for (const char* name : {"mode", "mode2"})
    state.arrays.push_back(coordinate({name, "eigenmode of the state", modes, {}}));
  state.arrays.push_back(complex_parts());
  state.arrays.push_back({"frequency",
                          "of the mode, over the band's central one",
                          "1",
                          {"mode"},
                          {modes},
                          std::move(frequencies)});
  LabelledArray rho{"rho", "density operator", "1", {"mode", "mode2", "part"}, {modes, modes, 2}},
      derivative{"rho_derivative",
                 "derivative of rho",
                 "1/parameter_unit[parameter]",
                 {"parameter", "mode", "mode2", "part"},
                 {count, modes, modes, 2}};
  write_blocks(rho, blocks, modes, [](const DensityBlock& block) -> ComplexMatrix {
    ComplexMatrix diagonal = ComplexMatrix::Zero(block.modes(), block.modes());
    diagonal.diagonal().head(block.lit()) = block.eigenvalues;
    return diagonal;
  });
  derivative.values.reserve(count * rho.values.size());
  for (Index mu = 0; mu < count; ++mu)
    write_blocks(derivative, blocks, modes, [&](const DensityBlock& block) -> ComplexMatrix {
      return unit_scale(*problem.parameters[mu], grid.base) * block.whole_derivative(mu);
    });
  state.arrays.push_back(std::move(rho));
  state.arrays.push_back(std::move(derivative));
  return state;
}

}  // namespace subray
