#include "outputs/exposure.hpp"

#include <algorithm>
#include <array>

#include "base/words.hpp"
#include "outputs/output_table.hpp"
#include "pupil/kinds/gaussian_pupil.hpp"
#include "pupil/kinds/telescopes.hpp"

namespace subray {
namespace {

// 3631 Jy over Planck's constant: the photons of magnitude 0 in a second, a square metre and a unit of ln ν.
constexpr double ab_zero_point = 3631e-26 / 6.62607015e-34;

// ∫ of the squared amplitude in R², where a mask's brightest pixel and a Gaussian's centre pass all light.
double transmitting_area(const Aperture& aperture) {
  const OpenArea& area = aperture.area();
  const double peak = area.gaussian(Array::Zero(1))[0] * (area.mask ? area.mask->maxCoeff() : 1);
  return aperture.light() / square(peak);
}

// The spectrum at the band's centre over its mean. Throws InputError.
double central_light(const Problem& problem, const ParameterSet& point) {
  return Band(problem.light, *problem.shape, point, {}, true).colour_at(0.5, 1, 0).light;
}

constexpr const char* dark_centre =
    "the spectrum has no light at the band's centre, where the magnitude is taken; give rate instead";

// The source's photons a second at the points of one grid. For one thread.
class PhotonRate {
 public:
  // `preset_diameter` is 0 unless the grid names a telescope.
  PhotonRate(const Grid& grid, double preset_diameter)
      : problem_(grid.problem), aperture_(grid.problem.pupil), preset_diameter_(preset_diameter) {}

  // Throws PointError.
  double at(const ParameterSet& point) {
    if (point[rate_key] > 0) return point[rate_key];
    const double centre = failing_point([&] { return central_light(problem_, point); });
    if (!(centre > 0)) throw PointError(dark_centre);
    const double radius = (preset_diameter_ > 0 ? preset_diameter_ : point[diameter_key]) / 2,
                 rate = ab_zero_point * std::pow(10, -0.4 * point[magnitude_key]) * point[bandwidth_key] *
                        square(radius) * transmitting_area(aperture_.at(point)) / centre;
    if (!(rate > 0)) throw PointError("the pupil passes too little light for a rate in double precision");
    return rate;
  }

 private:
  const Problem& problem_;
  LatestAperture aperture_;
  double preset_diameter_;
};

// A field that the row lacks has size 0.
Field field_named(const RowLayout& row, std::string_view name) {
  const auto field = std::ranges::find(row.fields, name, &Field::name);
  return field != row.fields.end()
             ? *field
             : Field{.name = {}, .long_name = {}, .units = {}, .dimensions = {}, .size = 0};
}

void describe_exposure(const Grid& grid, RowLayout& row) {
  if (grid.find_axis(magnitude_key) != nullptr)
    row.add({"rate", "source photons a second through the pupil", "1/s", {}});
  if (const Field photons = field_named(row, "photons_needed"); photons.size > 0)
    row.add({"seconds_needed", "exposure time that reaches precision", "s", photons.dimensions});
  if (field_named(row, "quantum_chernoff").size == 0) return;
  row.add({"quantum_seconds_to_detect", "least exposure time that tells the source from versus", "s", {}});
  row.add({"seconds_to_detect",
           "exposure time that tells the source from versus",
           "s",
           {RowLayout::measurement}});
}

// The photons and the exponents precede `seconds`, so they stand at their offsets while the row is written.
RowWriter exposure_writer(const Grid& grid, double preset_diameter) {
  const RowLayout layout = row_layout(grid);
  const auto attribute =
      std::ranges::find(layout.attributes, "error_probability", &Attributes::value_type::first);
  const double probability =
      attribute != layout.attributes.end() ? parse_number(attribute->second).value_or(0) : 0;
  return [probability, rates = std::make_shared<PhotonRate>(grid, preset_diameter),
          stores_rate = grid.find_axis(magnitude_key) != nullptr,
          photons = field_named(layout, "photons_needed"),
          exponents = std::array{field_named(layout, "quantum_chernoff"), field_named(layout, "chernoff")}](
             const ParameterSet& point, const PointResult&, std::vector<double>& row) {
    const double rate = rates->at(point);
    if (stores_rate) row.push_back(rate);
    for (int64_t i = 0; i < photons.size; ++i) row.push_back(row[photons.offset + i] / rate);
    for (const Field& field : exponents) {
      for (int64_t i = 0; i < field.size; ++i)
        row.push_back(photons_to_detect(row[field.offset + i], probability) / rate);
    }
  };
}

void check_magnitude(const Grid& grid, const Setting& magnitude, const Settings& settings) {
  if (settings.find(rate_key) != nullptr)
    magnitude.refuse("cannot be combined with rate, since each gives the source's photons a second");
  if (settings.find(psf_sigma_key) != nullptr)
    magnitude.refuse("cannot be combined with psf_sigma, whose pupil has no area; give rate instead");
  if (settings.find(telescope_key) == nullptr && settings.find(diameter_key) == nullptr)
    magnitude.refuse(
        "needs telescope or diameter, which give the area that collects the light; or give rate");
  const Axis* widths = grid.find_axis(bandwidth_key);
  if (widths == nullptr || !(widths->values.least() > 0))
    magnitude.refuse("needs a bandwidth above 0, since a single colour has no photons; or give rate");
  // A centre that may be dark only for some values fails just those points.
  const bool spectrum_varies = std::ranges::any_of(grid.axes, [&](const Axis& axis) {
    return axis.values.count() > 1 &&
           (axis.key == &wavelength_key || has_key(grid.problem.named->list(), *axis.key));
  });
  if (!spectrum_varies && !(central_light(grid.problem, grid.base) > 0)) magnitude.refuse(dark_centre);
}

std::optional<Output> read_exposure(Grid& grid, const Settings& settings) {
  const Setting* magnitude = settings.find(magnitude_key);
  if (magnitude == nullptr && settings.find(rate_key) == nullptr) return std::nullopt;
  if (magnitude != nullptr) check_magnitude(grid, *magnitude, settings);
  const Telescope* telescope = find_telescope(settings);
  return Output{.describe = describe_exposure,
                .writer = [diameter = telescope != nullptr ? telescope->diameter : 0](
                              const Grid& own) { return exposure_writer(own, diameter); },
                .follows_seconds = true};
}

}  // namespace

OutputKind exposure_output() { return {{&rate_key, &magnitude_key}, read_exposure}; }

}  // namespace subray
