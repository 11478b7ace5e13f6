// A sorter whose modes were measured or simulated, such as a photonic lantern's: fields:FILE. Each frame of
// the file is a field f in the pupil, and its detector's amplitude is Σ conj(f) · (∫ E over the pixel) / (the
// pixel's side).
#include "detect/sorters/sorter.hpp"
#include "formats/images/field_stack.hpp"
#include "keys/units.hpp"

namespace subray {
namespace {

class FieldSorter final : public Sorter {
 public:
  FieldSorter(FieldStack stack, const Settings& settings)
      : Sorter(numbered_detectors(stack.fields.rows()), settings), fields_(std::move(stack.fields)) {
    const Index pixels = fields_.cols();
    const Vector numbers = Vector::LinSpaced(pixels, 1, as_double(pixels));
    places_ = {std::make_shared<const Matrix>(numbers.reshaped(stack.columns, pixels / stack.columns)), 1,
               as_double(pixels) / square(as_double(stack.columns))};
  }

  MeasurementTraits traits() const override {
    return {.fixed_coefficients = 2 * fields_.size(), .outcomes = Sorter::traits().outcomes};
  }

  std::string conflict(const Observation& observation) const override {
    return observation.thermal.occupation > 0 && observation.thermal.sky > 0
               ? "fields cannot be combined with both sky and occupation"
               : "";
  }

 private:
  bool is_propagated(const State& /*state*/) const override { return true; }
  bool filters_sky(const State& /*state*/) const override { return true; }

  PupilModes pupil_modes(const State& state) const override {
    const PixelImage places = places_.scaled(1 / state.source.point[pupil_scale_key]);
    const auto sample = [this, places](const PupilPlane& plane) {
      ComplexMatrix values = ComplexMatrix::Zero(fields_.rows(), plane.size());
      for (Index k = 0; k < plane.size(); ++k) {
        if (const auto number = static_cast<Index>(places.at(plane.u[k], plane.v[k])); number > 0)
          values.col(k) = fields_.col(number - 1) / places.pixel_width();
      }
      return std::vector<ModeBlock>{{0, {std::move(values)}}};
    };
    return {fields_.rows(),
            {.kinds = {false, false, false}, .pixels = places, .identity = identity()},
            sample,
            {identity()}};
  }

  ComplexMatrix fields_;  // (field, pixel)
  PixelImage places_;     // each pixel's number, from 1
};

MeasurementPointer make_field_sorter(MeasurementArgument argument, const Settings& settings) {
  if (!argument || argument->empty())
    throw InputError("fields needs a file of complex fields in the pupil, as in fields:ports.npy");
  Inputs& inputs = settings.context().inputs;
  const auto [name, hdu] = inputs.file_and_part(std::string(*argument));
  return std::make_shared<FieldSorter>(read_field_stack(inputs.bytes(name), name, hdu), settings);
}

}  // namespace

MeasurementKind fields_measurement() { return {"fields", "fields:FILE", make_field_sorter}; }

}  // namespace subray
