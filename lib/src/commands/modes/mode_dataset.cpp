#include "commands/modes/mode_dataset.hpp"

#include <fmt/ranges.h>

#include "detect/sorters/fixed_modes.hpp"
#include "formats/dataset.hpp"
#include "formats/mode_file.hpp"
#include "formats/text_file.hpp"
#include "information/source_modes.hpp"
#include "keys/units.hpp"
#include "pupil/kinds/gaussian_pupil.hpp"
#include "pupil/modes/noll.hpp"
#include "pupil/pupil_fields.hpp"
#include "runtime/machine.hpp"

namespace subray {
namespace {

// The keys that say which light passes.
std::string pupil_words(const Grid& grid) {
  constexpr size_t longest = 60;
  std::vector<std::string> words;
  for (const char* name : {"telescope", "apertures", "spiders", "pupil"}) {
    const auto given = grid.fixed_keys.find(name);
    if (given != grid.fixed_keys.end())
      words.push_back(given->second.size() <= longest ? fmt::format("{} = {}", name, given->second) : name);
  }
  for (const Key* key : {&obstruction_key, &waist_key, &psf_sigma_key}) {
    if (const double value = grid.base[*key]; value > 0 && value < infinity)
      words.push_back(fmt::format("{} = {}", key->name, value));
  }
  return words.empty() ? "round and clear" : as_utf8(fmt::format("{}", fmt::join(words, ", ")));
}

class ModeArrays {
 public:
  // `real` asks for format version 1.
  ModeArrays(const Grid& grid, const ModeFileRequest& request, Index coefficients, double max_radius,
             bool real)
      : latest_(grid.problem.pupil),
        aperture_(latest_.at(grid.base)),
        real_(real),
        length_scale_(grid.unit.scale),
        pupil_scale_(grid.base[pupil_scale_key]),
        dataset_(provenance(mode_format, real ? real_mode_format_version : mode_format_version)) {
    dataset_.attributes.emplace_back("source", request.source);
    if (real) {
      const RoundProfile& shape = aperture_.as_round()->shape();
      dataset_.attributes.insert(dataset_.attributes.end(),
                                 {{"obstruction", shape.obstruction}, {"waist", shape.waist}});
      reach_ = max_radius + 0.3 / aperture_.edge();
    } else {
      dataset_.attributes.insert(
          dataset_.attributes.end(),
          {{"pupil", pupil_words(grid)},
           {"pupil_signature", fmt::format("{}", fmt::join(pupil_signature(aperture_, grid.base), " "))}});
      const Wavefront wavefront(grid.problem.aberration, grid.base, grid.problem.parameters);
      // The second term is 1.2 λ/R for a clear pupil, which takes in the first bright ring.
      reach_ = max_radius + 1.2 * two_pi / std::sqrt(aperture_.point_information()) +
               1.5 * ray_spread(aperture_, wavefront);
    }
    numbered("noll", "Noll index", coefficients);
    const Array unit = Array::LinSpaced(request.samples, -1, 1),
                across = (real ? 1 : aperture_.edge()) * unit, wide = reach_ * unit;
    for (const char* name : {"u", "v"})
      put(name, "position in the pupil", "R", across * pupil_scale_, {name});
    for (const char* name : {"x", "y"})
      put(name, "position on the source", grid.unit.name, wide / length_scale_, {name});
    std::tie(u_, v_) = tensor_grid(across, across);
    std::tie(x_, y_) = tensor_grid(wide, wide);
    if (real) return;
    amplitude_ = amplitude_on_grid(aperture_, across) / pupil_scale_;
    put("pupil_amplitude", "amplitude of the pupil", "1/R", amplitude_, {"v", "u"});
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

  void put_coefficients(const std::string& name, const std::string& long_name, const std::string& dimension,
                        const ComplexMatrix& coefficients) {
    // Adding 0 turns -0 into 0.
    if (real_) put(name, long_name, "1", coefficients.real().array() + 0.0, {dimension, "noll"});
    if (!real_) put_parts(name, long_name, "1", on_real_fields(coefficients), {dimension, "noll"});
  }

  void put_pictures(const std::string& name, const std::string& dimension,
                    const ComplexMatrix& coefficients) {
    if (real_) {
      put_real_pictures(name, dimension, coefficients.real());
      return;
    }
    ComplexMatrix in_pupil = mode_polynomials(coefficients, aperture_, u_, v_);
    for (Index i = 0; i < amplitude_.size(); ++i) {
      in_pupil.row(i) *= amplitude_[i];
      if (amplitude_[i] == 0) in_pupil.row(i).setZero();
    }
    put_parts(name + "_pupil", "field in the pupil", "1/R", in_pupil, {dimension, "v", "u"});
    const PupilRule rule =
        *aperture_.rule({radial_order(coefficients.rows() - 1), image_band(reach_), 1, true});
    const std::string unit = dataset_["x"].units;
    put_parts(name + "_image", "field in the image", fmt::format("1/({})", unit),
              length_scale_ * image_fields(rule, mode_polynomials(coefficients, aperture_, rule.u, rule.v),
                                           reach_, dataset_["x"].shape[0]),
              {dimension, "y", "x"});
  }

 private:
  void put_parts(const std::string& name, const std::string& long_name, const std::string& units,
                 const ComplexMatrix& values, const std::vector<std::string>& dimensions) {
    put(name + "_real", long_name + ", real part", units, values.real(), dimensions);
    put(name + "_imag", long_name + ", imaginary part", units, values.imag(), dimensions);
  }

  void put_real_pictures(const std::string& name, const std::string& dimension, const Matrix& coefficients) {
    const RoundPupil& pupil = *aperture_.as_round();
    const auto [real, imaginary] = modes_in_pupil(coefficients, pupil, u_, v_);
    put(name + "_pupil_real", "field in the pupil, real part", "1/R", real, {dimension, "v", "u"});
    put(name + "_pupil_imag", "field in the pupil, imaginary part", "1/R", imaginary, {dimension, "v", "u"});
    put(name + "_source", "overlap with the light of a point source", "1",
        modes_on_source(coefficients, pupil, x_, y_), {dimension, "y", "x"});
  }

  LatestAperture latest_;
  const Aperture& aperture_;
  bool real_;
  double length_scale_, pupil_scale_, reach_ = 0;
  Dataset dataset_;
  Array u_, v_, x_, y_, amplitude_;
};

void add_optimal_modes(ModeArrays& out, const SourceModes& modes, const Grid& grid) {
  const Index count = modes.optimal_modes.cols();
  const std::string units = row_layout(grid).fields[0].units;
  const double scale = square(grid.parameter_scales[0]);
  out.dataset().attributes.emplace_back("parameter", grid.parameter_labels[0]);
  out.numbered("mode", "rank by information added", count);
  out.put("qfi", "quantum Fisher information per photon", units, modes.qfi * scale, {});
  out.put_coefficients("optimal_modes", "Zernike coefficients of the optimal measurement's modes", "mode",
                       modes.optimal_modes);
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

// Eight sets of pictures are kept, and six more are in the making.
double mode_dataset_bytes(const Grid& grid, const ModeFileRequest& request) {
  return source_modes_bytes(grid.problem, grid.base) +
         8.0 * 14 * square(request.samples) * std::min(grid.problem.eigenvalue_count, 100'000);
}

Dataset mode_dataset(const Grid& grid, const ModeFileRequest& request, double memory) {
  if (grid.fixed_keys.contains(std::string(instruments_key.name)))
    throw InputError(
        "instruments: modes are found for one sorter; give the optics and the focus in front of it as keys "
        "of their own");
  check_fits_memory(mode_dataset_bytes(grid, request), memory, "these modes need");
  const SourceModes modes = source_modes(grid.problem, grid.base);
  // Version 1 has no place for the scale of an untruncated Gaussian.
  ModeArrays out(grid, request, std::max(modes.eigenmodes.rows(), modes.optimal_modes.rows()),
                 modes.max_radius, modes.real && !(grid.base[psf_sigma_key] > 0));
  if (modes.eigenvalues.size() > 0) {
    out.numbered("level", "rank of the eigenvalue", modes.eigenvalues.size());
    out.put("eigenvalues", "eigenvalues of the density operator", "1", modes.eigenvalues, {"level"});
    out.put_coefficients("eigenmodes", "Zernike coefficients of the eigenmodes", "level", modes.eigenmodes);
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

Dataset sorter_dataset(const Grid& grid, const ComplexMatrix& coefficients) {
  ComplexMatrix whole = coefficients;
  whole.conservativeResizeLike(
      ComplexMatrix::Zero(mode_count(std::max(1, radial_order(whole.rows() - 1))), whole.cols()));
  const double max_radius = Source(*grid.problem.shape, grid.base).max_radius() +
                            Placement::of(grid.base).offset() + 3 * grid.base[jitter_key];
  ModeArrays out(grid, {std::string(grid.kind->name)}, whole.rows(), max_radius, false);
  for (const char* dimension : {"mode", "best_mode"})
    out.numbered(dimension, "the sorter's output", whole.cols());
  out.put_coefficients("optimal_modes", "Zernike coefficients of the sorter's modes", "mode", whole);
  out.put_pictures("optimal_modes", "best_mode", whole);
  return std::move(out.dataset());
}

}  // namespace subray
