#include "sweep/fields.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace subray {
namespace {

// The unit of a product of `power` parameters.
std::string parameter_units(const Grid& grid, int power) {
  const std::string& first = grid.parameter_units.front();
  if (std::ranges::count(grid.parameter_units, first) < std::ssize(grid.parameter_units)) {
    return power == -2 ? "1/(parameter_unit[parameter] parameter_unit[parameter2])"
                       : fmt::format("parameter_unit[parameter]^{}", power);
  }
  if (first == "1" || power == 1) return first;
  return fmt::format(fmt::runtime(first.find('/') == first.npos ? "{}^{}" : "({})^{}"), first, power);
}

}  // namespace

void RowLayout::add(Field field) {
  field.offset = width;
  for (const size_t dimension : field.dimensions) field.size *= dimensions[dimension].size;
  width += field.size;
  if (field.size > 0) fields.push_back(std::move(field));
}

RowLayout row_layout(const Grid& grid) {
  RowLayout row;
  const auto labelled = [&](const char* name, const char* long_name, const std::vector<std::string>& labels) {
    row.dimensions.push_back({name, long_name, std::ssize(labels), labels, true});
    return row.dimensions.size() - 1;
  };
  const size_t parameter = labelled("parameter", "estimated parameter", grid.parameter_labels);
  const size_t parameter2 = labelled("parameter2", "estimated parameter", grid.parameter_labels);
  const size_t measurement = labelled("measurement", "measurement", grid.measurement_labels);
  const auto add_numbered = [&](const char* name, const char* long_name, InnerDimension dimension) {
    if (dimension.size == 0) return;
    row.dimensions.push_back(std::move(dimension));
    row.add({name, long_name, "1", {row.dimensions.size() - 1}});
  };
  const std::string information = parameter_units(grid, -2), variance = parameter_units(grid, 2);
  row.add({"qfi", "quantum Fisher information per photon", information, {parameter, parameter2}});
  row.add({"qfi_error", "upper estimate of the relative error of qfi", "1", {}});
  row.add({"qcrb", "quantum Cramer-Rao bound: variance for one photon", variance, {parameter}});
  row.add(
      {"cfi", "classical Fisher information per photon", information, {measurement, parameter, parameter2}});
  row.add({"crb", "Cramer-Rao bound: variance for one photon", variance, {measurement, parameter}});
  add_numbered("eigenvalues", "eigenvalues of the density operator",
               {"level", "rank of the eigenvalue", grid.problem.eigenvalue_count, {}});
  add_numbered("probabilities", "probabilities of the Zernike modes",
               {"noll", "Noll index", grid.problem.probability_count, {}});
  if (grid.simulation.trials > 0) {
    const std::string plain = parameter_units(grid, 1);
    row.add({"ml_bias", "bias of the maximum-likelihood estimate", plain, {measurement, parameter}});
    row.add({"ml_mse",
             "mean squared error of the maximum-likelihood estimate",
             variance,
             {measurement, parameter}});
    row.add({"ml_bias_error", "standard error of ml_bias", plain, {measurement, parameter}});
    row.add({"ml_mse_error", "standard error of ml_mse", variance, {measurement, parameter}});
    row.add({"ml_on_bound", "fits that ended on a bound of the search", "1", {measurement, parameter}});
    row.add({"ml_ambiguous", "fits with several best maxima, or a parameter left open", "1", {measurement}});
  }
  row.add({"seconds", "compute time", "s", {}});
  return row;
}

void append_result(std::vector<double>& rows, const Grid& grid, const Result& result) {
  const std::vector<double>& scales = grid.parameter_scales;
  const auto append = [&](const Vector& values) { rows.insert(rows.end(), values.begin(), values.end()); };
  const auto append_information = [&](const Matrix& information) {
    for (Index nu = 0; nu < information.cols(); ++nu) {
      for (Index mu = 0; mu < information.rows(); ++mu)
        rows.push_back(information(mu, nu) * (scales[mu] * scales[nu]));
    }
  };
  const auto append_variances = [&](const Vector& variances) {
    for (Index mu = 0; mu < variances.size(); ++mu) rows.push_back(variances[mu] / square(scales[mu]));
  };
  append_information(result.qfi);
  rows.push_back(result.qfi_error);
  append_variances(result.qcrb);
  std::ranges::for_each(result.cfi, append_information);
  std::ranges::for_each(result.crb, append_variances);
  append(result.eigenvalues);
  append(result.probabilities);
}

void append_simulation(std::vector<double>& rows, const Grid& grid, const SimulationResult& result) {
  for (const auto& [values, power] :
       {std::pair(&result.bias, 1), std::pair(&result.squared_error, 2), std::pair(&result.bias_error, 1),
        std::pair(&result.squared_error_error, 2), std::pair(&result.on_bound, 0)}) {
    for (Index i = 0; i < values->size(); ++i)
      rows.push_back((*values)(i) / std::pow(grid.parameter_scales[i % values->rows()], power));
  }
  rows.insert(rows.end(), result.ambiguous.begin(), result.ambiguous.end());
}

}  // namespace subray
