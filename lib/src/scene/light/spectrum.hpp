// Photons per unit of k, the frequency over that of the band's centre.
#pragma once

#include "formats/tables/spectrum_file.hpp"
#include "formula/formula.hpp"
#include "keys/settings.hpp"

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

class Spectrum {
 public:
  // Null if the key is not given. Throws InputError.
  static std::shared_ptr<const Spectrum> read(const Settings& settings);

  Spectrum(const Setting& given, const Settings& settings);

  bool depends_on(const Key& key) const { return formula_ != nullptr && formula_->depends_on(key); }
  Index knots() const { return table_.wavelengths.size(); }

  // At one point of a grid. Its members throw InputError.
  class Curve {
   public:
    Curve(const Spectrum& spectrum, const ParameterSet& point, const Parameters& wanted);

    Jet operator()(double k);
    // For the latest k: see Integrands.
    double witness() const { return run_ ? run_->witness() : 0; }

    // Appends the places between these where it has a step or a corner.
    void add_corners(double low, double high, std::vector<double>& corners);
    [[noreturn]] void refuse(std::string_view rule) const;

   private:
    Jet unchecked(double k);

    const Spectrum& spectrum_;
    Index jet_size_;
    double centre_;  // the band's central wavelength, in the table's unit
    std::optional<FormulaRun> run_;
  };

 private:
  void find_unit_of_table(const Setting& given, const ParameterSet& point);
  bool covers(double centre, double low, double high) const;

  std::string place_;
  FormulaPointer formula_;
  SpectrumTable table_;
  double metres_ = 0;  // in the table's unit; 0 if that is the central wavelength
};

}  // namespace subray
