#include "store/mode_file_writer.hpp"

#include "formats/hdf5/labelled.hpp"
#include "formats/hdf5/mode_file.hpp"
#include "measure/fixed_modes.hpp"

namespace subray {
namespace {

class ModeWriter {
 public:
  explicit ModeWriter(const Path& path) : file_(h5::Object::create_file(path)) {}

  const h5::Object& file() const { return file_; }

  void numbered(const std::string& name, const std::string& long_name, Index count) {
    datasets_.emplace(name, write_scale(file_, {name, long_name, count, {}}));
  }

  // With no dimensions, a scalar; with its own name as the only one, a scale.
  void put(const std::string& name, const std::string& long_name, const std::string& units,
           const Matrix& values, const std::vector<std::string>& dimensions) {
    const bool scale = dimensions == std::vector{name};
    h5::Extents extents;
    extents.reserve(dimensions.size());
    for (const std::string& dimension : dimensions)
      extents.push_back(scale ? values.size() : datasets_.at(dimension).extents()[0]);
    const h5::Object& dataset =
        datasets_.emplace(name, create_described(file_, name, h5::Type::real, extents, long_name, units))
            .first->second;
    dataset.write(std::span(values.data(), values.size()));
    if (scale) dataset.make_scale(name);
    for (int i = 0; i < std::ssize(dimensions) && !scale; ++i)
      dataset.attach_scale(i, datasets_.at(dimensions[i]));
  }

  void close() {
    for (auto& [name, dataset] : datasets_) dataset.close();
    file_.close();
  }

 private:
  h5::Object file_;
  std::map<std::string, h5::Object> datasets_;
};

}  // namespace

void write_mode_file(const Path& path, const SourceModes& modes, const RoundProfile& shape,
                     const ModeFileDetails& details) {
  const RoundPupil pupil(shape);
  ModeWriter out(path);
  write_provenance(out.file(), mode_format, mode_format_version);
  out.file().set_attribute("source", details.command);
  out.file().set_attribute("obstruction", shape.obstruction);
  out.file().set_attribute("waist", shape.waist);
  out.numbered("noll", "Noll index", std::max(modes.eigenmodes.rows(), modes.optimal_modes.rows()));
  const Array unit = Array::LinSpaced(details.samples, -1, 1),
              wide = (modes.max_radius + 0.3 / pupil.edge()) * unit;
  for (const char* name : {"u", "v"}) out.put(name, "position in the pupil", "R", unit, {name});
  for (const char* name : {"x", "y"})
    out.put(name, "position on the source", details.length_unit, wide / details.length_scale, {name});

  const auto [u, v] = tensor_grid(unit, unit);
  const auto [x, y] = tensor_grid(wide, wide);
  const auto put_sampled = [&, &u = u, &v = v, &x = x, &y = y](const std::string& name,
                                                               const std::string& dimension,
                                                               const Matrix& coefficients) {
    const auto [real, imaginary] = modes_in_pupil(coefficients, pupil, u, v);
    out.put(name + "_pupil_real", "field in the pupil, real part", "1/R", real, {dimension, "v", "u"});
    out.put(name + "_pupil_imag", "field in the pupil, imaginary part", "1/R", imaginary,
            {dimension, "v", "u"});
    out.put(name + "_source", "overlap with the light of a point source", "1",
            modes_on_source(coefficients, pupil, x, y), {dimension, "y", "x"});
  };
  if (modes.eigenvalues.size() > 0) {
    out.numbered("level", "rank of the eigenvalue", modes.eigenvalues.size());
    out.put("eigenvalues", "eigenvalues of the density operator", "1", modes.eigenvalues, {"level"});
    out.put("eigenmodes", "Zernike coefficients of the eigenmodes", "1", modes.eigenmodes, {"level", "noll"});
    put_sampled("eigenmodes", "level", modes.eigenmodes);
  }
  if (const Index count = modes.optimal_modes.cols(); count > 0) {
    out.file().set_attribute("parameter", details.parameter);
    out.numbered("mode", "rank by information", count);
    out.put("qfi", "quantum Fisher information per photon", details.information_units,
            modes.qfi * details.information_scale, {});
    out.put("optimal_modes", "Zernike coefficients of the optimal measurement's modes", "1",
            modes.optimal_modes, {"mode", "noll"});
    out.put("information", "Fisher information per photon in each mode", details.information_units,
            modes.information * details.information_scale, {"mode"});
    out.put("probabilities", "probability of each mode", "1", modes.probabilities, {"mode"});
    const Index sampled = std::clamp<Index>(details.max_sampled, 1, count);
    out.numbered("best_mode", "rank by information", sampled);
    put_sampled("optimal_modes", "best_mode", modes.optimal_modes.leftCols(sampled));
  }
  out.close();
}

}  // namespace subray
