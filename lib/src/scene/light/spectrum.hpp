// Photons per unit of k, the frequency over that of the band's centre.
#pragma once

#include "formula/formula.hpp"
#include "keys/settings.hpp"
#include "math/quadrature.hpp"

namespace subray {

inline constexpr Key bandwidth_key{.name = "bandwidth",
                                   .kind = Key::Kind::axis,
                                   .help = "width of the band over its central frequency",
                                   .limits = {0, 2, false, true},
                                   .stage = Stage::source};
inline constexpr Key spectrum_key{
    .name = "spectrum",
    .kind = Key::Kind::text,
    .help = "photons per unit k: a formula in k, or a file of wavelength and photons",
    .formulas = true,
    .needs = &bandwidth_key};

// `spectrum`, and the keys that say how to read its file.
const Keys& spectrum_keys();

class SpectrumRows;

class Spectrum {
 public:
  // Null if the key is not given. Throws InputError.
  static std::shared_ptr<const Spectrum> read(const Settings& settings);

  Spectrum(const Setting& given, const Settings& settings);

  bool depends_on(const Key& key) const { return formula_ != nullptr && formula_->depends_on(key); }

  // At one point of a grid. Its members throw InputError.
  class Curve {
   public:
    Curve(const Spectrum& spectrum, const ParameterSet& point, const Parameters& wanted);

    Jet operator()(double k);
    // For the latest k: see Integrands.
    double peak_indicator() const { return run_ ? run_->peak_indicator() : 0; }

    // Refuses a table that has a gap or a negative value between these k. Gives how many rows lie there.
    Index checked_rows(double low, double high) const;
    // Appends the places between these where it has a step or a corner.
    void add_corners(double low, double high, std::vector<double>& corners);
    // Of a table: the Gauss rule in k that has it as the weight, and its value without a Jet.
    Rule gauss_rule(double low, double high, int count) const;
    double tabulated(double k) const;

    const Spectrum& spectrum() const { return spectrum_; }
    [[noreturn]] void refuse(std::string_view rule) const;

   private:
    Jet unchecked(double k);

    const Spectrum& spectrum_;
    Index jet_size_;
    double centre_;  // the band's central wavelength, in the table's unit
    std::optional<FormulaRun> run_;
  };

 private:
  std::string place_;
  FormulaPointer formula_;
  std::shared_ptr<const SpectrumRows> rows_;
  double metres_ = 0;  // in the table's unit; 0 if that is the central wavelength
};

}  // namespace subray
