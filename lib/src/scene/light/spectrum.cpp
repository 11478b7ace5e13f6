#include "scene/light/spectrum.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "keys/units.hpp"
#include "math/crossings.hpp"
#include "scene/light/spectrum_rows.hpp"

namespace subray {
namespace {

constexpr Key spectrum_unit_key{.name = "spectrum_unit",
                                .kind = Key::Kind::text,
                                .help = "of the wavelengths in the spectrum's file, such as nm or angstrom",
                                .needs = &spectrum_key};
constexpr Key spectrum_quantity_key{
    .name = "spectrum_quantity",
    .kind = Key::Kind::text,
    .help = "what that file holds: photons, f_lambda, f_nu or optical_density",
    .needs = &spectrum_key};
constexpr Key spectrum_clip_key{
    .name = "spectrum_clip",
    .kind = Key::Kind::flag,
    .help = "take that file as 0 where it is negative or has ended, and bridge gaps",
    .needs = &spectrum_key};

// A formula never ends in a point and letters.
bool names_a_file(std::string_view text) {
  const size_t point = text.rfind('.');
  const auto letter = [](char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0; };
  return text.starts_with('<') || (point != text.npos && text.size() > point + 2 && letter(text[point + 1]) &&
                                   letter(text[point + 2]));
}

const Unit* wavelength_unit_named(std::string_view name) {
  const Unit* unit = find_unit(lower_case(name) == "a" || lower_case(name) == "aa" ? "angstrom" : name);
  return unit != nullptr && unit->quantity == Quantity::length ? unit : nullptr;
}

// The metres in the unit of a table's wavelengths, or 0 if that unit is the band's centre.
double metres_in_unit(const SpectrumTable& table, const Setting& given, const Settings& settings) {
  const double shortest = table.wavelengths[0], longest = table.wavelengths.maxCoeff(),
               wavelength = settings.context().extreme[wavelength_key];
  const auto holds = [&](double centre) {
    return shortest <= centre * (1 + 5e-6) && centre <= longest * (1 + 5e-6);
  };
  const Setting* named = settings.find(spectrum_unit_key);
  if (wavelength == 0) {
    if (named != nullptr || !table.unit.empty() || !holds(1))
      given.refuse(
          "the file's wavelengths need the key wavelength, the band's centre; without it they must be shares "
          "of that, around 1");
    return 0;
  }
  const Unit* stated = wavelength_unit_named(table.unit);
  if (named != nullptr) {
    const Unit* unit = wavelength_unit_named(named->text());
    if (unit == nullptr) unit = &require_unit(named->text(), Quantity::length, *named, "this is a length");
    if (stated != nullptr && stated != unit)
      settings.warn(*named, fmt::format("overrules {}, which says {}", table.file, stated->name));
    return unit->size;
  }
  if (stated == nullptr && !table.unit.empty())
    given.refuse(
        fmt::format("{}: the wavelengths' unit {} is no length that is known here; set spectrum_unit, "
                    "or convert the column to wavelengths",
                    table.file, in_quotes(table.unit)));
  std::vector<const Unit*> fitting;
  for (const char* name : {"m", "mm", "um", "nm", "angstrom"}) {
    if (holds(wavelength / find_unit(name)->size)) fitting.push_back(find_unit(name));
  }
  if (stated != nullptr) {
    // Version 0.2.0 took any unit that the line above the numbers mentioned.
    settings.take_notes(given, {.corrected_after_0_2 = fitting.size() > 1 && table.unit_is_further_up});
    return stated->size;
  }
  if (fitting.empty())
    given.refuse(
        fmt::format("the file runs from {:g} to {:g}, which does not cover the band in any of m, mm, "
                    "um, nm and angstrom; spectrum_unit names another unit",
                    shortest, longest));
  if (fitting.size() > 1)
    given.refuse(fmt::format("the file's wavelengths could be in {} or {}; say which with spectrum_unit",
                             fitting[0]->name, fitting[1]->name));
  return fitting[0]->size;
}

void refuse_file_keys(const Settings& settings, std::string_view rule) {
  for (const Key* key : spectrum_keys()) {
    if (const Setting* given = settings.find(*key); given != nullptr && key != &spectrum_key)
      given->refuse(rule);
  }
}

}  // namespace

const Keys& spectrum_keys() {
  static const Keys keys{&spectrum_key, &spectrum_unit_key, &spectrum_quantity_key, &spectrum_clip_key};
  return keys;
}

std::shared_ptr<const Spectrum> Spectrum::read(const Settings& settings) {
  const Setting* given = settings.find(spectrum_key);
  if (given == nullptr) refuse_file_keys(settings, "applies only with spectrum, in the same table");
  return given != nullptr ? std::make_shared<const Spectrum>(*given, settings) : nullptr;
}

Spectrum::Spectrum(const Setting& given, const Settings& settings) : place_(given.located("")) {
  if (!given.is(Value::Type::text) || !(names_a_file(given.text()) || given.text().ends_with(']'))) {
    refuse_file_keys(settings, "applies only where spectrum is a file, not a formula");
    formula_ = read_formula(given, {"k"}, settings.context().named);
    return;
  }
  SpectrumOptions options{.has_unit = settings.find(spectrum_unit_key) != nullptr};
  if (const auto place =
          settings.choice(spectrum_quantity_key, {"photons", "f_lambda", "f_nu", "optical_density"}))
    options.quantity = static_cast<SpectrumQuantity>(*place);
  SpectrumTable table = given.blame([&] {
    Inputs& inputs = settings.context().inputs;
    std::string file;
    std::tie(file, options.part.column) = inputs.file_and_part(given.text());
    std::tie(file, options.part.hdu) = inputs.file_and_part(file);
    return read_spectrum_file(inputs.bytes(file), file, options);
  });
  settings.take_notes(given, table.notes);
  metres_ = metres_in_unit(table, given, settings);
  rows_ = std::make_shared<const SpectrumRows>(std::move(table), settings.flag(spectrum_clip_key));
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

// The factor is that of dλ = λ₀ dk/k².
double Spectrum::Curve::tabulated(double k) const { return (*spectrum_.rows_)(centre_ / k) / square(k); }

Jet Spectrum::Curve::unchecked(double k) {
  Jet value = Jet::Zero(jet_size_);
  value[0] = k;
  if (run_) return (*run_)({&value, 1});
  value[0] = tabulated(k);
  return value;
}

Index Spectrum::Curve::checked_rows(double low, double high) const {
  if (run_) return 0;
  if (const std::string fault = spectrum_.rows_->fault_within(centre_ / high, centre_ / low); !fault.empty())
    refuse(fault);
  return std::ssize(spectrum_.rows_->rows_within(centre_ / high, centre_ / low));
}

Rule Spectrum::Curve::gauss_rule(double low, double high, int count) const {
  const Rule rule = spectrum_.rows_->gauss_rule(centre_ / high, centre_ / low, count);
  return {centre_ * rule.nodes, rule.weights / centre_};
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
    for (const double wavelength : spectrum_.rows_->rows_within(centre_ / high, centre_ / low)) {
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
