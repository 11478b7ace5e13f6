// Simplified from HCIPy's aperture models (Por et al., Proc. SPIE 10703, 2018), but for hwo, which follows
// NASA's Exploratory Analytic Case 1, lbt, which has nominal dimensions, and the arrays, whose stations are
// centred on the smallest circle that holds them. docs/pupils.md lists what each leaves out. Stored results
// depend on these numbers, so a closer model needs a new name.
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
    // The openings are S1, S2, E1, E2, W1, W2, with x to the east and y to the north.
    {"chara", 358.521, R"toml(
        apertures = [
          { shape = "circle", radius = "0.5/R", x = "0.2997/R", y = "-178.7601/R" },
          { shape = "circle", radius = "0.5/R", x = "-5.4443/R", y = "-145.1751/R" },
          { shape = "circle", radius = "0.5/R", x = "125.6327/R", y = "127.1679/R" },
          { shape = "circle", radius = "0.5/R", x = "70.6887/R", y = "90.9549/R" },
          { shape = "circle", radius = "0.5/R", x = "-174.7683/R", y = "37.5669/R" },
          { shape = "circle", radius = "0.5/R", x = "-68.7853/R", y = "20.5819/R" }])toml"},
    // The openings are UT1, UT2, UT3, UT4, with x to the east and y to the north.
    {"vlti", 138.432, R"toml(
        apertures = [
          { shape = "circle", radius = "4.1/R", x = "-56.6155/R", y = "-32.1670/R" },
          { shape = "circle", radius = "4.1/R", x = "-31.8035/R", y = "18.6700/R" },
          { shape = "circle", radius = "4.1/R", x = "-1.7755/R", y = "54.3510/R" },
          { shape = "circle", radius = "4.1/R", x = "56.6155/R", y = "32.1670/R" }])toml"},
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
