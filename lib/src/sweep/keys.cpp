#include "sweep/keys.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/words.hpp"
#include "source/shape_table.hpp"

namespace subray {
namespace {

template <auto Part, auto Member>
double& slot(Point& point) {
  return point.*Part.*Member;
}

using enum Key::Takes;

constexpr Interval not_negative{0};
constexpr Interval below_one{0, 1, false, true};

constexpr auto key_table = std::to_array<Key>({
    {"shape", names, "the kind of source"},
    {"size",
     axis,
     "size of the source",
     not_negative,
     {slot<&Point::form, &Form::size>, Quantity::length, true, true}},
    {"eccentricity",
     axis,
     "eccentricity of the source",
     below_one,
     {slot<&Point::form, &Form::eccentricity>, Quantity::pure, true, true}},
    {"angle",
     axis,
     "counter-clockwise turn of the source",
     {-1e6, 1e6},
     {slot<&Point::placement, &Placement::angle>, Quantity::angle, false, true}},
    {"x0",
     axis,
     "position of the source along x",
     {},
     {slot<&Point::placement, &Placement::x0>, Quantity::length, false, true}},
    {"y0",
     axis,
     "position of the source along y",
     {},
     {slot<&Point::placement, &Placement::y0>, Quantity::length, false, true}},
    {"inner",
     axis,
     "inner radius of the unit ring",
     below_one,
     {slot<&Point::form, &Form::inner>, Quantity::pure, true}},
    {"fraction",
     axis,
     "share of the pair's light at +1/2",
     {0, 1},
     {slot<&Point::form, &Form::fraction>, Quantity::pure, true, true}},
    {"radius", text, "a boundary's radius: a formula in theta"},
    {"vertices", structure, "a polygon's corners: [[x, y], ...]"},
    {"points", structure, "the points: [[x, y, weight], ...]"},
    {"file", text, "an image: FITS (also FILE.fits[SCI]), TIFF, PNG, .npy or text"},
    {"clip", single, "true counts an image's NaN and negative pixels as 0"},
    {"plane", single, "which image of a cube, a stack or several pages, from 0"},
    {"aspect", single, "height over width of an image's pixels, in place of the file's", {0.001, 1000}},
    {"origin", text, "where an image's first row belongs: upper or lower"},
    {"labels", text, "what a text image has names or numbers for: none, columns, rows or both"},
    {"empty", text, "what a text image's empty cells are: margin or missing"},
    {"palette", single, "false takes a picture's stored numbers, true its colours or shades"},
    {"brightness", text, "a formula in x, y, r and theta of the unit shape"},
    {"parameters", structure, "named numbers for the formulas, each an axis; here parameters.u=0.5"},
    {"estimate", names, "the parameters of the Fisher matrices"},
    {"measure", names, "the measurements: zernike:LIST, zernike, direct, camera, modes:FILE.h5[:K]"},
    {"remainder", single, "false: a sorter has no detector for the remaining light"},
    {"crosstalk",
     axis,
     "share of each sorted mode's light that goes to the others",
     {0, 1},
     {slot<&Point::detectors, &Detectors::crosstalk>}},
    {"background",
     axis,
     "extra counts in each detector, per source photon",
     {0, 1e100},
     {slot<&Point::detectors, &Detectors::background>}},
    {"pixel",
     axis,
     "side of a camera pixel",
     {0, infinity, true},
     {slot<&Point::detectors, &Detectors::pixel>, Quantity::length}},
    {"pixels", single, "pixels along a side of the camera"},
    {"obstruction",
     axis,
     "radius of the pupil's dark centre",
     {0, 0.9999},
     {slot<&Point::pupil, &PupilShape::obstruction>, Quantity::pure, true}},
    {"waist",
     axis,
     "waist of the pupil's Gaussian amplitude",
     {0.005, 1e100},
     {slot<&Point::pupil, &PupilShape::waist>, Quantity::pure, true}},
    {"wavelength", text, "such as 550nm; with diameter or numerical_aperture, and unit"},
    {"diameter", text, "of the telescope, such as 8.2m"},
    {"numerical_aperture", single, "of the microscope", {1e-30, 10}},
    {"unit", text, "of all lengths: rad, arcsec, mas, uas; or nm, um"},
    {"photons", axis, "number of photons", {0, 1e18, true}, {[](Point& point) -> double& {
       return point.photons;
     }}},
    {"search", structure, "bounds of a fit; here search.size=0,1"},
    {"trials", single, "how many exposures to simulate and fit at each point"},
    {"seed", single, "of the simulation's random numbers (0)"},
    {"name", text, "the grid's group in the result file"},
    {"tolerance", single, "relative error allowed in the information (1e-9)", {1e-12, 0.1}},
    {"eigenvalues", single, "how many eigenvalues to store (10)"},
    {"probabilities", single, "how many mode probabilities to store (10)"},
});

}  // namespace

double Interval::read(const Setting& setting) const {
  const double given = setting.number();
  if (given < least || (without_least && given == least)) {
    setting.refuse(
        fmt::format("must be {} {:g}, not {}", without_least ? "more than" : "at least", least, given));
  }
  if (given > most || (without_most && given == most)) {
    setting.refuse(
        fmt::format("must be {} {:g}, not {}", without_most ? "less than" : "at most", most, given));
  }
  return given;
}

std::span<const Key> grid_keys() { return key_table; }

const Key* find_key(std::string_view name) {
  const auto* key = std::ranges::find(key_table, lower_case(trim(name)), &Key::name);
  return key == key_table.end() ? nullptr : key;
}

std::string unknown_key(std::string_view name) {
  std::vector<std::string> known{"grid"};
  for (const Key& key : key_table) known.emplace_back(key.name);
  return unknown_word("key", name, known);
}

std::string key_help() {
  std::string help = "Keys (* an axis: in a sweep file it also takes a list or a range):\n";
  for (const Key& key : key_table) {
    help +=
        fmt::format("  {:<20}{}\n", fmt::format("{}{}", key.name, key.takes == axis ? "*" : ""), key.help);
  }
  help += "Shapes:";
  for (const ShapeKind& kind : shape_kinds()) help += fmt::format(" {}", kind.name);
  return help + "\nLengths are in lambda/R unless unit is given, angles in radians, information per photon.";
}

}  // namespace subray
