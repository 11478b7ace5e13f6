#include "scene/light/spectrum.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "keys/units.hpp"
#include "math/crossings.hpp"

namespace subray {
namespace {

// A formula never ends in a point and letters.
bool names_a_file(std::string_view text) {
  const size_t point = text.rfind('.');
  const auto letter = [](char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0; };
  return text.starts_with('<') || (point != text.npos && text.size() > point + 2 && letter(text[point + 1]) &&
                                   letter(text[point + 2]));
}

// The first word of a label that is a length. "in" is far more often a word than an inch.
const Unit* unit_in_label(std::string label) {
  std::ranges::replace_if(
      label, [](char c) { return std::string_view("()[]{}_/,;:#=\t").find(c) != std::string_view::npos; },
      ' ');
  for (const std::string_view word : split(label, ' ')) {
    if (lower_case(word).starts_with("photon") || lower_case(word) == "flux") break;
    const Unit* unit = find_unit(word == "A" || word == "AA" ? "angstrom" : word);
    if (unit != nullptr && unit->quantity == Quantity::length && unit->name != "inch") return unit;
  }
  return nullptr;
}

}  // namespace

std::shared_ptr<const Spectrum> Spectrum::read(const Settings& settings) {
  const Setting* given = settings.find(spectrum_key);
  return given != nullptr ? std::make_shared<const Spectrum>(*given, settings) : nullptr;
}

Spectrum::Spectrum(const Setting& given, const Settings& settings) : place_(given.located("")) {
  if (!given.is(Value::Type::text) || !names_a_file(given.text())) {
    formula_ = read_formula(given, {"k"}, settings.context().named);
    return;
  }
  table_ = given.blame(
      [&] { return read_spectrum_file(settings.context().inputs.bytes(given.text()), given.text()); });
  find_unit_of_table(given, settings.context().extreme);
}

void Spectrum::find_unit_of_table(const Setting& given, const ParameterSet& point) {
  const Unit* unit = unit_in_label(table_.label);
  const double wavelength = point[wavelength_key];
  if (wavelength == 0) {
    if (unit != nullptr || !covers(1, 1, 1))
      given.refuse(
          "the file's wavelengths need the key wavelength, the band's centre; without it they must be shares "
          "of that, around 1");
    return;
  }
  std::vector<const Unit*> fitting;
  for (const char* name : {"m", "mm", "um", "nm", "angstrom"}) {
    if (covers(wavelength / find_unit(name)->size, 1, 1)) fitting.push_back(find_unit(name));
  }
  if (unit == nullptr && fitting.empty())
    given.refuse(fmt::format(
        "the file runs from {:g} to {:g}, which does not cover the band in any of m, mm, um, nm and angstrom",
        table_.wavelengths[0], table_.wavelengths.maxCoeff()));
  if (unit == nullptr && fitting.size() > 1)
    given.refuse(fmt::format(
        "the file's wavelengths could be in {} or {}; name the first column as in \"wavelength (nm)\"",
        fitting[0]->name, fitting[1]->name));
  metres_ = (unit != nullptr ? unit : fitting[0])->size;
}

bool Spectrum::covers(double centre, double low, double high) const {
  // What six printed digits leave of the band's edge.
  constexpr double slack = 1 + 5e-6;
  return table_.wavelengths[0] <= centre / high * slack &&
         centre / low <= table_.wavelengths[knots() - 1] * slack;
}

Spectrum::Curve::Curve(const Spectrum& spectrum, const ParameterSet& point, const Parameters& wanted)
    : spectrum_(spectrum),
      jet_size_(1 + std::ssize(wanted)),
      centre_(spectrum.metres_ > 0 ? point[wavelength_key] / spectrum.metres_ : 1) {
  if (spectrum.formula_) run_.emplace(*spectrum.formula_, point, wanted, jet_size_);
}

void Spectrum::Curve::refuse(std::string_view rule) const {
  throw LocatedError(spectrum_.place_ + std::string(rule));
}

// A table is linear in the wavelength between its rows, and dλ = λ₀ dk/k².
Jet Spectrum::Curve::unchecked(double k) {
  Jet value = Jet::Zero(jet_size_);
  value[0] = k;
  if (run_) return (*run_)({&value, 1});
  const Array &places = spectrum_.table_.wavelengths, &photons = spectrum_.table_.photons;
  const double wavelength = centre_ / k;
  const Index above = std::upper_bound(places.begin() + 1, places.end() - 1, wavelength) - places.begin();
  const double step = places[above] - places[above - 1];
  value[0] = std::lerp(photons[above - 1], photons[above],
                       step > 0 ? std::clamp((wavelength - places[above - 1]) / step, 0.0, 1.0) : 0) /
             square(k);
  return value;
}

Jet Spectrum::Curve::operator()(double k) {
  Jet value = unchecked(k);
  if (!value.allFinite() || value[0] < -8 * epsilon)
    refuse(
        fmt::format("the spectrum is {} near k = {:.1f}; it must be finite and at least 0 all over the band",
                    value[0] < 0 ? "negative" : "not finite", k));
  if (run_ && run_->has_moving_step())
    refuse(
        "an estimated parameter moves a step of the spectrum, so its information is unbounded; smooth the "
        "step, for example with tanh");
  value[0] = std::max(value[0], 0.0);
  return value;
}

void Spectrum::Curve::add_corners(double low, double high, std::vector<double>& corners) {
  if (!run_) {
    const Array& places = spectrum_.table_.wavelengths;
    if (!spectrum_.covers(centre_, low, high))
      refuse(fmt::format(
          "the file runs from {:g} to {:g}, so it does not cover the band, which runs from {:g} to {:g}",
          places[0], places.maxCoeff(), centre_ / high, centre_ / low));
    for (const double wavelength : places) {
      if (const double k = centre_ / wavelength; k > low && k < high) corners.push_back(k);
    }
    return;
  }
  if (spectrum_.formula_->smooth()) return;
  std::vector<double> distances;
  const auto switches = [&](double share) -> const std::vector<double>& {
    unchecked(std::lerp(low, high, share));
    distances.clear();
    for (const Switch& each : run_->switches()) distances.push_back(each.distance[0]);
    return distances;
  };
  for (const Crossing& crossing : sign_changes(switches, 400).crossings)
    corners.push_back(std::lerp(low, high, crossing.place));
}

}  // namespace subray
