// Simplified from HCIPy's aperture models (Por et al., Proc. SPIE 10703, 2018), but for hwo, which follows
// NASA's Exploratory Analytic Case 1, and lbt, which has nominal dimensions. docs/pupils.md lists what each
// leaves out. Stored results depend on these numbers, so a closer model needs a new name.
#include "pupil/kinds/telescopes.hpp"

#include <fmt/format.h>

#include <array>

namespace subray {
namespace {

constexpr auto telescopes = std::to_array<Telescope>({
    {"hubble", 2.4, R"toml(
        obstruction = 0.33
        spiders = { count = 4, width = "0.026/R" })toml"},
    {"vlt", 8.0, R"toml(
        obstruction = "0.558/R"
        spiders = { count = 4, width = "0.04/R", angle = "pi/4" })toml"},
    {"jwst", 6.603464, R"toml(
        apertures = [{ shape = "hexagons", rings = 2, side = "1.31/sqrt(3)/R", gap = "0.007/R", centre = false }]
        spiders = { angles = ["pi/2", "-pi/3", "-2*pi/3"], width = "0.12/R" })toml"},
    {"keck", 10.95, R"toml(
        apertures = [{ shape = "hexagons", rings = 3, side = "0.9/R", gap = "0.003/R", centre = false }]
        obstruction = "1.3/R"
        spiders = { count = 6, width = "0.026/R", angle = "pi/6" })toml"},
    {"hwo", 7.225765, R"toml(
        apertures = [{ shape = "hexagons", rings = 2, side = "0.825/R", gap = "0.006/R" }])toml"},
    {"gmt", 25.448, R"toml(
        apertures = [
          { shape = "circle", radius = "4.1465/R", inner = "3.495/8.293" },
          { shape = "circle", radius = "4.175/R", x = "8.653/R" },
          { shape = "circle", radius = "4.175/R", x = "-8.653/R" },
          { shape = "circle", radius = "4.175/R", x = "8.653/2/R", y = "8.653*sqrt(3)/2/R" },
          { shape = "circle", radius = "4.175/R", x = "-8.653/2/R", y = "8.653*sqrt(3)/2/R" },
          { shape = "circle", radius = "4.175/R", x = "8.653/2/R", y = "-8.653*sqrt(3)/2/R" },
          { shape = "circle", radius = "4.175/R", x = "-8.653/2/R", y = "-8.653*sqrt(3)/2/R" }])toml"},
    {"elt", 39.14634, R"toml(
        spiders = { count = 6, width = "0.4/R", angle = "pi/6" }
        [[apertures]]
        shape = "hexagons"
        rings = 17
        first_ring = 5
        within = "19.46/R"
        side = "0.725/R"
        gap = "0.004/R")toml"},
    {"lbt", 22.8, R"toml(
        apertures = [
          { shape = "circle", radius = "4.2/R", x = "-7.2/R" },
          { shape = "circle", radius = "4.2/R", x = "7.2/R" }])toml"},
});

}  // namespace

const Telescope* find_telescope(const Settings& settings) {
  std::vector<std::string> names;
  names.reserve(telescopes.size());
  for (const Telescope& telescope : telescopes) names.emplace_back(telescope.name);
  const std::optional<size_t> place = settings.choice(telescope_key, names);
  return place ? &telescopes[*place] : nullptr;
}

Value telescope_keys(const Telescope& telescope) {
  std::string text;
  for (const char c : telescope.keys)
    text += c == 'R' ? fmt::format("{}", telescope.diameter / 2) : std::string(1, c);
  return parse_toml(text, telescope.name);
}

}  // namespace subray
