#include "api/mode_dataset.hpp"

#include "api/machine.hpp"
#include "formats/dataset.hpp"
#include "formats/mode_file.hpp"
#include "information/source_modes.hpp"
#include "measure/fixed_modes.hpp"

namespace subray {
namespace {

class ModeArrays {
 public:
  ModeArrays(const Grid& grid, const ModeFileRequest& request, Index coefficients, double max_radius)
      : pupil_(RoundProfile::of(grid.base)), dataset_(provenance(mode_format, mode_format_version)) {
    dataset_.attributes.insert(dataset_.attributes.end(), {{"source", request.source},
                                                           {"obstruction", pupil_.shape().obstruction},
                                                           {"waist", pupil_.shape().waist}});
    numbered("noll", "Noll index", coefficients);
    const Array unit = Array::LinSpaced(request.samples, -1, 1),
                wide = (max_radius + 0.3 / pupil_.edge()) * unit;
    for (const char* name : {"u", "v"}) put(name, "position in the pupil", "R", unit, {name});
    for (const char* name : {"x", "y"})
      put(name, "position on the source", grid.unit.name, wide / grid.unit.scale, {name});
    std::tie(u_, v_) = tensor_grid(unit, unit);
    std::tie(x_, y_) = tensor_grid(wide, wide);
  }

  Dataset& dataset() { return dataset_; }

  void numbered(const std::string& name, const std::string& long_name, Index count) {
    dataset_.arrays.push_back(coordinate({name, long_name, count, {}}));
  }

  // The first dimension runs over the columns.
  void put(const std::string& name, const std::string& long_name, const std::string& units,
           const Matrix& values, const std::vector<std::string>& dimensions) {
    LabelledArray array{name, long_name, units, dimensions};
    for (const std::string& dimension : dimensions)
      array.shape.push_back(dimension == name ? values.size() : dataset_[dimension].shape[0]);
    array.values.assign(values.data(), values.data() + values.size());
    dataset_.arrays.push_back(std::move(array));
  }

  void put_pictures(const std::string& name, const std::string& dimension, const Matrix& coefficients) {
    const auto [real, imaginary] = modes_in_pupil(coefficients, pupil_, u_, v_);
    put(name + "_pupil_real", "field in the pupil, real part", "1/R", real, {dimension, "v", "u"});
    put(name + "_pupil_imag", "field in the pupil, imaginary part", "1/R", imaginary, {dimension, "v", "u"});
    put(name + "_source", "overlap with the light of a point source", "1",
        modes_on_source(coefficients, pupil_, x_, y_), {dimension, "y", "x"});
  }

 private:
  RoundPupil pupil_;
  Dataset dataset_;
  Array u_, v_, x_, y_;
};

void add_optimal_modes(ModeArrays& out, const SourceModes& modes, const Grid& grid) {
  const Index count = modes.optimal_modes.cols();
  const std::string units = row_layout(grid).fields[0].units;
  const double scale = square(grid.parameter_scales[0]);
  out.dataset().attributes.emplace_back("parameter", grid.parameter_labels[0]);
  out.numbered("mode", "rank by information added", count);
  out.put("qfi", "quantum Fisher information per photon", units, modes.qfi * scale, {});
  out.put("optimal_modes", "Zernike coefficients of the optimal measurement's modes", "1",
          modes.optimal_modes, {"mode", "noll"});
  out.put("information", "Fisher information per photon in each mode", units, modes.information * scale,
          {"mode"});
  out.put("probabilities", "probability of each mode", "1", modes.probabilities, {"mode"});
  out.put("truncated_cfi", "Fisher information per photon of the modes up to this one, and a remainder",
          units, modes.truncated_cfi * scale, {"mode"});
  out.put("zernike_cfi", "Fisher information per photon of as many Zernike modes, and a remainder", units,
          modes.zernike_cfi * scale, {"mode"});
  const Index sampled = std::clamp<Index>(grid.problem.eigenvalue_count, 1, count);
  out.numbered("best_mode", "rank by information added", sampled);
  out.put_pictures("optimal_modes", "best_mode", modes.optimal_modes.leftCols(sampled));
}

}  // namespace

// Six sets of pictures are kept, and three more are in the making.
double mode_dataset_bytes(const Grid& grid, const ModeFileRequest& request) {
  return source_modes_bytes(grid.problem, grid.base) +
         8.0 * 9 * square(request.samples) * std::min(grid.problem.eigenvalue_count, 100'000);
}

Dataset mode_dataset(const Grid& grid, const ModeFileRequest& request, double memory) {
  check_fits_memory(mode_dataset_bytes(grid, request), memory, "these modes need");
  const SourceModes modes = source_modes(grid.problem, grid.base);
  ModeArrays out(grid, request, std::max(modes.eigenmodes.rows(), modes.optimal_modes.rows()),
                 modes.max_radius);
  if (modes.eigenvalues.size() > 0) {
    out.numbered("level", "rank of the eigenvalue", modes.eigenvalues.size());
    out.put("eigenvalues", "eigenvalues of the density operator", "1", modes.eigenvalues, {"level"});
    out.put("eigenmodes", "Zernike coefficients of the eigenmodes", "1", modes.eigenmodes, {"level", "noll"});
    out.put_pictures("eigenmodes", "level", modes.eigenmodes);
  }
  if (modes.optimal_modes.cols() > 0) {
    add_optimal_modes(out, modes, grid);
  } else {
    out.dataset().warnings.push_back(
        "an optimal measurement is for one parameter; add, for example, estimate=" +
        grid.parameter_labels[0]);
  }
  return std::move(out.dataset());
}

}  // namespace subray
