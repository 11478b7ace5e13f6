// A pupil that is not round: openings or an image, less an obstruction and vanes.
#include <fmt/format.h>

#include <mutex>

#include "formula/number.hpp"
#include "pupil/kinds/openings.hpp"
#include "pupil/kinds/pupil_image.hpp"
#include "pupil/kinds/round_pupil.hpp"
#include "pupil/kinds/shaped_aperture.hpp"
#include "pupil/kinds/telescopes.hpp"

namespace subray {
namespace {

constexpr Key apertures_key{
    .name = "apertures",
    .kind = Key::Kind::structure,
    .help = "the pupil's openings: [{ shape = \"circle\", radius = 0.3, x = 0.7 }, ...]",
    .formulas = true};
constexpr Key spiders_key{.name = "spiders",
                          .kind = Key::Kind::structure,
                          .help = "dark vanes: { count, width, angle } or { angles, width }",
                          .formulas = true};

// Six times the segments of the largest telescope.
constexpr size_t max_openings = 5000;

class ShapedPupil {
 public:
  explicit ShapedPupil(const Settings& settings) {
    const Setting* opened = nullptr;
    for (const Key* key : {&telescope_key, &apertures_key, &pupil_image_key}) {
      const Setting* given = settings.find(*key);
      if (given != nullptr && opened != nullptr)
        given->refuse(fmt::format("cannot be combined with {}, since each gives the pupil's openings",
                                  opened->value().key));
      if (given != nullptr) opened = given;
    }
    place_ = (opened != nullptr ? opened : settings.find(spiders_key))->located("");
    if (const Telescope* telescope = find_telescope(settings)) {
      const Value keys = telescope_keys(*telescope);
      const Settings preset =
          settings.nested(Setting(keys, "", ""), {&apertures_key, &spiders_key, &obstruction_key});
      read_regions(preset);
      least_obstruction_ = Number(preset, obstruction_key, dependencies_)({});
    }
    read_regions(settings);
    if (const Setting* file = settings.find(pupil_image_key)) image_ = read_pupil_image(*file, settings);
  }

  const Keys& dependencies() const { return dependencies_; }
  const std::optional<PixelImage>& phases() const { return image_.phases; }

  // Threads share the apertures, and so the work of their maps.
  AperturePointer at(const ParameterSet& point) const {
    std::vector<double> numbers{identity_};
    for (const Key* key : dependencies_) numbers.push_back(point[*key]);
    try {
      return cached<ShapedAperture>({"aperture", std::move(numbers)},
                                    [&] { return ShapedAperture(area_at(point)); });
    } catch (const LocatedError&) {
      throw;
    } catch (const InputError& error) {
      throw LocatedError(place_ + error.what());
    }
  }

 private:
  void read_regions(const Settings& settings) {
    if (const Setting* given = settings.find(apertures_key)) {
      if (given->items().empty() || given->items().size() > max_openings)
        given->refuse(fmt::format("takes from 1 to the limit of {} openings", max_openings));
      for (const Setting& item : given->numbered_items())
        openings_.push_back(read_opening(item, settings, dependencies_));
    }
    if (const Setting* given = settings.find(spiders_key))
      spiders_.push_back(read_spiders(*given, settings, dependencies_));
  }

  OpenArea area_at(const ParameterSet& point) const {
    OpenArea area{.waist = point[waist_key], .mask = image_.amplitudes.values};
    for (const RegionMaker& add : openings_) {
      add(point, area.openings);
      if (area.openings.size() > max_openings)
        throw InputError(fmt::format("has more than the limit of {} openings", max_openings));
    }
    if (area.mask) {
      const double x = image_.amplitudes.half_width, y = image_.amplitudes.half_height;
      area.openings.emplace_back(std::vector<Vertex>{{-x, -y}, {x, -y}, {x, y}, {-x, y}});
    } else if (openings_.empty()) {
      area.openings.emplace_back(Circle{0, 0, 1}, 0);
    }
    check_apart(area.openings);
    area.covers.emplace_back(Circle{0, 0, area.max_radius()}, 0);
    for (const RegionMaker& add : spiders_) add(point, area.covers);
    area.covers.erase(area.covers.begin());
    if (const double hole = std::max(least_obstruction_, point[obstruction_key]); hole > 0)
      area.covers.emplace_back(Circle{0, 0, hole}, 0);
    return area;
  }

  static void check_apart(const std::vector<Region>& openings) {
    for (size_t i = 0; i < openings.size(); ++i) {
      for (size_t j = 0; j < i; ++j) {
        if (!overlap(openings[i], openings[j])) continue;
        const auto middle = [&](size_t k) {
          const Box& box = openings[k].box();
          return fmt::format("[{:.3g}, {:.3g}]", (box.left + box.right) / 2, (box.bottom + box.top) / 2);
        };
        throw InputError(fmt::format("the openings around {} and {} overlap; they may touch, but no more",
                                     middle(j), middle(i)));
      }
    }
  }

  std::vector<RegionMaker> openings_, spiders_;
  PupilImage image_;
  double least_obstruction_ = 0;
  Keys dependencies_{&obstruction_key, &waist_key};
  std::string place_;
  double identity_ = new_cache_identity();
};

}  // namespace

PupilKind shaped_pupil() {
  static const Keys keys{&telescope_key, &apertures_key, &spiders_key, &pupil_image_key, &pupil_width_key};
  return {keys, [](const Settings& settings) -> std::optional<Pupil> {
            if (std::ranges::none_of(keys, [&](const Key* key) {
                  return key != &pupil_width_key && settings.find(*key) != nullptr;
                }))
              return std::nullopt;
            const auto pupil = std::make_shared<ShapedPupil>(settings);
            return Pupil{[pupil](const ParameterSet& point) { return pupil->at(point); },
                         pupil->dependencies(), pupil->phases()};
          }};
}

}  // namespace subray
