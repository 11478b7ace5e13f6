// A number within a table, which may be a formula in the named parameters.
#pragma once

#include "formula/formula.hpp"
#include "keys/settings.hpp"

namespace subray {

class Number {
 public:
  // They add the named parameters that it uses to `used`. A constant is checked at once. They throw
  // InputError.
  Number(const Setting& given, const Key& key, const Settings& settings, Keys& used);
  // The key's default if it is not given.
  Number(const Settings& settings, const Key& key, Keys& used);

  // These throw InputError if it is outside the key's limits at this point.
  double operator()(const ParameterSet& point) const;
  // With its derivative by each of `wanted`.
  Jet jet(const ParameterSet& point, const Parameters& wanted) const;

  // Even if it is outside them, or not finite.
  double unchecked(const ParameterSet& point) const;

  bool depends_on(const Key& key) const { return formula_ != nullptr && formula_->depends_on(key); }
  bool is_zero() const { return formula_ == nullptr && constant_ == 0; }

 private:
  const Key* key_;
  double constant_;
  FormulaPointer formula_;
  std::string place_;
};

}  // namespace subray
