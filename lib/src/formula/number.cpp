#include "formula/number.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/words.hpp"
#include "keys/units.hpp"

namespace subray {
namespace {

// A formula sees only a parameter's number, so a parameter with the wrong kind of unit would pass unnoticed.
void check_parameter_unit(const Key& parameter, const Setting& given, const Key& key,
                          const Settings& settings) {
  const bool alone = given.text() == parameter.name,
             is_length = key.quantity == Quantity::length || key.quantity == Quantity::depth,
             is_radians = key.quantity == Quantity::phase || key.quantity == Quantity::angle;
  const std::string name = in_quotes(parameter.name);
  if (is_length && parameter.quantity == Quantity::phase)
    given.refuse(
        fmt::format("is a length, but {} is a phase in radians; a parameter in nm or µm is a length only "
                    "with numerical_aperture or psf_sigma",
                    name));
  if (is_length && alone && parameter.quantity == Quantity::angle)
    given.refuse(fmt::format(
        "is a length, but {} is a turn in radians; give that parameter in the grid's unit", name));
  if (parameter.quantity != Quantity::named_length) return;
  const std::string rule =
      fmt::format("is in radians, but {} is a length in {}", name, settings.context().unit->name);
  if (is_radians && alone) given.refuse(rule + "; give that parameter as a plain number in radians");
  if (key.quantity == Quantity::phase) settings.warn(given, rule + ", which the formula must convert");
}

}  // namespace

Number::Number(const Setting& given, const Key& key, const Settings& settings, Keys& used)
    : key_(&key), constant_(key.fallback), place_(given.located("")) {
  if (const std::optional<double> path = settings.optical_path(given, key)) {
    constant_ = *path;
    is_path_ = true;
    add_keys(used, {&wavelength_key});
    return;
  }
  if (const std::optional<double> plain = settings.plain_number(given, key)) {
    constant_ = *plain;
    return;
  }
  formula_ = read_formula(given, {}, settings.context().named);
  Keys own = formula_->named();
  std::erase_if(own, [&](const Key* each) { return !formula_->depends_on(*each); });
  for (const Key* parameter : own) check_parameter_unit(*parameter, given, key, settings);
  add_keys(used, own);
  if (!own.empty()) return;
  constant_ = (*this)(ParameterSet());
  formula_ = nullptr;
}

Number::Number(const Settings& settings, const Key& key, Keys& used) : key_(&key), constant_(key.fallback) {
  if (const Setting* given = settings.find(key)) *this = Number(*given, key, settings, used);
}

bool Number::depends_on(const Key& key) const {
  return is_path_ ? &key == &wavelength_key : formula_ != nullptr && formula_->depends_on(key);
}

double Number::constant_at(const ParameterSet& point) const {
  return is_path_ ? phase_of_path(constant_, point[wavelength_key]) : constant_;
}

double Number::operator()(const ParameterSet& point) const {
  return formula_ ? jet(point, {})[0] : constant_at(point);
}

double Number::unchecked(const ParameterSet& point) const {
  return formula_ ? FormulaRun(*formula_, point, {}, 1)({})[0] : constant_at(point);
}

Jet Number::jet(const ParameterSet& point, const Parameters& wanted) const {
  Jet value = Jet::Zero(1 + std::ssize(wanted));
  value[0] = constant_at(point);
  if (!formula_) return value;
  value = FormulaRun(*formula_, point, wanted, value.size())({});
  if (!value.allFinite()) throw LocatedError(place_ + "the formula or its derivative is not a finite number");
  // Without the value, so that the points of a sweep share their reasons.
  if (const std::string rule = key_->limits.broken_rule(value[0]); !rule.empty())
    throw LocatedError(place_ + rule.substr(0, rule.find(',')) +
                       (value[0] < 0 ? ", but the formula is negative" : ", but the formula is not"));
  return value;
}

}  // namespace subray
