// Square pixels, each counting the light that falls on its area. Light that misses is lost.
#include <fmt/format.h>

#include "detect/detector.hpp"
#include "detect/image/propagated_pixels.hpp"
#include "formats/images/sized_image.hpp"
#include "formats/reading.hpp"
#include "optics/propagation.hpp"
#include "pupil/kinds/gaussian_pupil.hpp"

namespace subray {
namespace {

constexpr Key pixel_key{.name = "pixel",
                        .kind = Key::Kind::axis,
                        .help = "side of a camera pixel",
                        .quantity = Quantity::length,
                        .limits = positive,
                        .stage = Stage::measurement};
constexpr Key pixels_key{.name = "pixels",
                         .kind = Key::Kind::whole_number,
                         .help = "pixels along a side of the camera, or [columns, rows]",
                         .limits = {1, largest_side}};

// In λ/R. The point-spread function's table for this takes a few megabytes.
constexpr double widest_field = 4096;

class Camera final : public Detector {
 public:
  Camera(Index columns, Index rows, Vector background)
      : columns_(columns), rows_(rows), background_(std::move(background)) {}

  MeasurementTraits traits() const override {
    return {.pixels = std::max(columns_, rows_), .outcomes = columns_ * rows_, .columns = columns_};
  }
  bool counts_all_light() const override { return false; }

  std::string conflict(const Observation& observation) const override {
    if (observation.thermal.occupation > 0)
      return "camera cannot be combined with occupation; only a sorter's bunched counts are known";
    if (observation.thermal.sky > 0 && observation.source.point[psf_sigma_key] > 0)
      return "camera cannot be combined with sky and psf_sigma, since a pupil with no rim puts infinitely "
             "many modes in a pixel; give waist, or background";
    return {};
  }

  std::string conflict_with_optics(const Observation& /*observation*/, bool /*is_smooth*/) const override {
    return {};
  }

 private:
  // The pixels are fixed on the sky, so they grow in a bluer colour's λ/R.
  PixelGrid grid_at(const ParameterSet& point) const {
    return {columns_, rows_, point[pixel_key] * point[frequency_key]};
  }

  double field_radius(const ParameterSet& point) const override {
    return point[pixel_key] * std::hypot(columns_, rows_) / 2;
  }

  Probabilities signal(State& state) const override {
    return (needs_propagation(state) ? propagated_pixels : pixel_light)(state, grid_at(state.source.point));
  }

  Plan plan_signal(State& state) const override {
    return (needs_propagation(state) ? plan_propagated_pixels : plan_pixels)(state,
                                                                             grid_at(state.source.point));
  }

  Vector filtered_sky(State& state) const override {
    return propagated_sky(state, grid_at(state.source.point));
  }

  void add_noise(Probabilities& light, const Observation& observation,
                 const Channel& channel) const override {
    const ParameterSet& point = observation.source.point;
    light.table.row(0).array() +=
        point[background_key] + channel.sky(observation) * square(point[pixel_key]) *
                                    channel.mean_square_frequency * observation.aperture.open_area();
    if (background_.size() > 0) light.table.row(0) += background_.transpose();
  }

  Index columns_, rows_;
  Vector background_;  // from a file
};

// An upright image with a value for each pixel.
Vector background_image(const Settings& settings, Index columns, Index rows) {
  const Setting* given = settings.file(background_key);
  if (given == nullptr) return {};
  return given->blame([&, name = given->text()]() -> Vector {
    const Plane plane = read_sized_image(settings.context().inputs.bytes(name), name, columns, rows);
    settings.take_notes(*given, plane.notes);
    const Matrix& image = plane.pixels;
    if (!(image.array() >= 0 && image.array() <= background_key.limits.most).all())
      throw InputError(name + ": a pixel is negative, missing or not finite; a background is at least 0");
    warn_of_background_in_counts(settings, image.maxCoeff());
    return image.rowwise().reverse().reshaped();
  });
}

MeasurementPointer make_camera(MeasurementArgument argument, const Settings& settings) {
  if (argument) throw InputError("camera takes nothing after a colon; give pixel and pixels as keys");
  const Setting* given = settings.find(pixels_key);
  if (settings.find(pixel_key) == nullptr || given == nullptr)
    throw InputError("a camera needs the keys pixel (the side of one) and pixels (how many along a side)");
  if (given->is(Value::Type::list) && given->items().size() != 2)
    given->refuse("takes one whole number, or [columns, rows]");
  const Index columns = given->items().front().whole_number(1, largest_side),
              rows = given->items().back().whole_number(1, largest_side);
  if (const double field =
          static_cast<double>(std::max(columns, rows)) * settings.context().extreme[pixel_key];
      field > widest_field)
    given->refuse(fmt::format("the camera is {:g} lambda/R wide, past the limit of {}", field, widest_field));
  return std::make_shared<Camera>(columns, rows, background_image(settings, columns, rows));
}

}  // namespace

MeasurementKind camera_measurement() { return {"camera", "camera", make_camera, {&pixel_key, &pixels_key}}; }

}  // namespace subray
