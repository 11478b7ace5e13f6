// A table of photons per unit wavelength, which is linear between its rows. Wavelengths are in its own unit.
#pragma once

#include "formats/tables/spectrum_file.hpp"
#include "math/quadrature.hpp"

namespace subray {

// The Gauss nodes that the stretch [from, to] needs, for polynomials of degree 2 count - 1 on [low, high].
int nodes_within(double from, double to, double low, double high, int count);

class SpectrumRows {
 public:
  // With `clip`, the spectrum is 0 where it is negative and beyond its last values, and gaps are bridged.
  SpectrumRows(SpectrumTable table, bool clip);

  Index size() const { return table_.wavelengths.size(); }

  // Why the table is no spectrum between these wavelengths. Empty if it is one.
  std::string fault_within(double shortest, double longest) const;

  double operator()(double wavelength) const;

  // The wavelengths of the rows strictly between these.
  std::span<const double> rows_within(double shortest, double longest) const;

  // The Gauss rule in 1/wavelength whose weight is the photons between these wavelengths. Its cost grows as
  // the logarithm of the rows.
  Rule gauss_rule(double shortest, double longest, int count) const;

 private:
  // The rows from `first` to `last`, with their own Gauss rule.
  struct Block {
    Index first, last;
    Rule rule = {};
    std::vector<Block> halves = {};
  };
  struct Gathering;

  void clip();
  double between(Index row, double share) const;
  Block make_block(Index first, Index last) const;
  void gather(const Block& block, Gathering& found) const;

  SpectrumTable table_;
  std::vector<Index> bad_rows_;  // negative or missing
  Block whole_ = {};
};

}  // namespace subray
