#include "formula/number.hpp"

#include <algorithm>

namespace subray {

Number::Number(const Setting& given, const Key& key, const Settings& settings, Keys& used)
    : key_(&key), constant_(key.fallback), place_(given.located("")) {
  if (const std::optional<double> plain = settings.plain_number(given, key)) {
    constant_ = *plain;
    return;
  }
  formula_ = read_formula(given, {}, settings.context().named);
  Keys own = formula_->named();
  std::erase_if(own, [&](const Key* each) { return !formula_->depends_on(*each); });
  add_keys(used, own);
  if (!own.empty()) return;
  constant_ = (*this)(ParameterSet());
  formula_ = nullptr;
}

Number::Number(const Settings& settings, const Key& key, Keys& used) : key_(&key), constant_(key.fallback) {
  if (const Setting* given = settings.find(key)) *this = Number(*given, key, settings, used);
}

double Number::operator()(const ParameterSet& point) const {
  return formula_ ? jet(point, {})[0] : constant_;
}

double Number::unchecked(const ParameterSet& point) const {
  return formula_ ? FormulaRun(*formula_, point, {}, 1)({})[0] : constant_;
}

Jet Number::jet(const ParameterSet& point, const Parameters& wanted) const {
  Jet value = Jet::Zero(1 + std::ssize(wanted));
  value[0] = constant_;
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
