// A number within a table, which may be a formula in the named parameters.
#pragma once

#include "formula/formula.hpp"
#include "keys/settings.hpp"

namespace subray {

class Number {
 public:
  // They add the named parameters that it uses to `used`, and the wavelength for a phase that is typed as an
  // optical path. A constant is checked at once. They throw InputError.
  Number(const Setting& given, const Key& key, const Settings& settings, Keys& used);
  // The key's default if it is not given.
  Number(const Settings& settings, const Key& key, Keys& used);

  // These throw InputError if it is outside the key's limits at this point.
  double operator()(const ParameterSet& point) const;
  // With its derivative by each of `wanted`.
  Jet jet(const ParameterSet& point, const Parameters& wanted) const;

  // Even if it is outside them, or not finite.
  double unchecked(const ParameterSet& point) const;

  bool depends_on(const Key& key) const;
  bool is_zero() const { return formula_ == nullptr && constant_ == 0; }

 private:
  double constant_at(const ParameterSet& point) const;

  const Key* key_;
  double constant_;
  bool is_path_ = false;  // the constant is then in metres
  FormulaPointer formula_;
  std::string place_;
};

}  // namespace subray
