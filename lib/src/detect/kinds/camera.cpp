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

constexpr Key camera_x_key{.name = "camera_x",
                           .kind = Key::Kind::axis,
                           .help = "where the camera's centre lies along x",
                           .quantity = Quantity::length,
                           .stage = Stage::measurement};
constexpr Key camera_y_key{.name = "camera_y",
                           .kind = Key::Kind::axis,
                           .help = "where the camera's centre lies along y",
                           .quantity = Quantity::length,
                           .stage = Stage::measurement};

// In λ/R. The point-spread function's table for this takes a few megabytes.
constexpr double widest_field = 4096;

// A value for each pixel, from the bottom row up. Empty unless the key names an image, which is upright.
Vector calibration_image(const Settings& settings, const Key& key, Index columns, Index rows) {
  const Setting* given = settings.file(key);
  if (given == nullptr) return {};
  return given->blame([&, name = given->text()]() -> Vector {
    const Plane plane = read_sized_image(settings.context().inputs.bytes(name), name, columns, rows);
    settings.take_notes(*given, plane.notes);
    const Matrix& image = plane.pixels;
    if (&key == &background_key && !(image.array() >= 0 && image.array() <= key.limits.most).all())
      throw InputError(name + ": a pixel is negative, missing or not finite; a background is at least 0");
    if (&key == &background_key) warn_of_background_in_counts(settings, image.maxCoeff());
    for (Index k = 0; k < image.size(); ++k) {
      const std::string rule =
          std::isfinite(image(k)) ? key.limits.broken_rule(image(k)) : "is missing or not finite";
      if (!rule.empty())
        throw InputError(fmt::format("{}: row {} from the top, column {}: {}", name, k / columns + 1,
                                     k % columns + 1, rule));
    }
    return image.rowwise().reverse().reshaped();
  });
}

class Camera final : public Detector {
 public:
  Camera(Index columns, Index rows, const Settings& settings)
      : Detector(has_noisy_electronics(settings)),
        columns_(columns),
        rows_(rows),
        background_(calibration_image(settings, background_key, columns, rows)),
        read_noise_(calibration_image(settings, read_noise_key, columns, rows)),
        offset_(calibration_image(settings, camera_offset_key, columns, rows)),
        electrons_per_count_(calibration_image(settings, electrons_per_count_key, columns, rows)) {}
  explicit Camera(const PixelGrid& grid) : columns_(grid.columns), rows_(grid.rows), own_grid_(grid) {}

  std::vector<PixelGrid> cameras(const ParameterSet& point) const override { return {central_grid(point)}; }
  std::shared_ptr<const DiscreteMeasurement> with_cameras(std::span<const PixelGrid> grids) const override {
    return std::make_shared<Camera>(grids[0]);
  }

  std::vector<Electronics> electronics(const ParameterSet& point) const override {
    std::vector all(columns_ * rows_, Electronics::of(point));
    for (Index k = 0; k < read_noise_.size(); ++k) all[k].read_noise = read_noise_[k];
    for (Index k = 0; k < offset_.size(); ++k) all[k].offset = offset_[k];
    for (Index k = 0; k < electrons_per_count_.size(); ++k)
      all[k].electrons_per_count = electrons_per_count_[k];
    return all;
  }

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
  // At the band's central frequency.
  PixelGrid central_grid(const ParameterSet& point) const {
    return own_grid_.value_or(
        PixelGrid{columns_, rows_, point[pixel_key], point[camera_x_key], point[camera_y_key]});
  }

  // The pixels are fixed on the sky, so they grow in a bluer colour's λ/R.
  PixelGrid grid_at(const ParameterSet& point) const {
    const double k = point[frequency_key];
    const PixelGrid grid = central_grid(point);
    return {columns_, rows_, k * grid.pixel, k * grid.x, k * grid.y};
  }

  // Unless the optics have an axis of their own, as a coronagraph has, moving the camera is moving the source
  // back.
  template <class Result>
  Result with_grid(State& state, Result (*propagated)(State&, const PixelGrid&),
                   Result (*plain)(State&, const PixelGrid&)) const {
    PixelGrid grid = grid_at(state.source.point);
    const auto route = needs_propagation(state) ? propagated : plain;
    if ((grid.x == 0 && grid.y == 0) || !optics_traits(state).keeps.on_one_opening) return route(state, grid);
    const auto [angle, x0, y0] = state.placement;
    State moved =
        state.copy_for(state.source, {angle, x0 - std::exchange(grid.x, 0), y0 - std::exchange(grid.y, 0)});
    return route(moved, grid);
  }

  double field_radius(const ParameterSet& point) const override {
    const PixelGrid grid = central_grid(point);
    return grid.pixel * std::hypot(columns_, rows_) / 2 + std::hypot(grid.x, grid.y);
  }

  Probabilities signal(State& state) const override {
    return with_grid(state, propagated_pixels, pixel_light);
  }

  Plan plan_signal(State& state) const override {
    return with_grid(state, plan_propagated_pixels, plan_pixels);
  }

  Vector filtered_sky(State& state) const override {
    return propagated_sky(state, grid_at(state.source.point));
  }

  void add_noise(Probabilities& light, const Observation& observation,
                 const Channel& channel) const override {
    const ParameterSet& point = observation.source.point;
    light.table.row(0).array() += point[background_key] + background_counts_per_photon(point) +
                                  channel.sky(observation) * square(point[pixel_key]) *
                                      channel.mean_square_frequency * observation.aperture.open_area();
    if (background_.size() > 0) light.table.row(0) += background_.transpose();
  }

  Index columns_, rows_;
  std::optional<PixelGrid> own_grid_;                              // in place of the point's
  Vector background_, read_noise_, offset_, electrons_per_count_;  // from files
};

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
  for (const Key* key : {&camera_x_key, &camera_y_key}) {
    if (std::abs(settings.context().extreme[*key]) > largest_size)
      (settings.find(*key) != nullptr ? settings.find(*key) : given)
          ->refuse(
              fmt::format("puts the camera past the limit of {:g} lambda/R from the axis", largest_size));
  }
  return std::make_shared<Camera>(columns, rows, settings);
}

}  // namespace

MeasurementKind camera_measurement() {
  return {"camera", "camera", make_camera, {&pixel_key, &pixels_key, &camera_x_key, &camera_y_key}};
}

}  // namespace subray
