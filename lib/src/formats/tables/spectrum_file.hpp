// A spectrum as two columns of text or .npy: wavelength, and photons per unit wavelength.
#pragma once

#include <string>

#include "linalg/matrix.hpp"

namespace subray {

struct SpectrumTable {
  Array wavelengths, photons;  // ascending in wavelength
  std::string label;           // of the first column, which may name its unit
};

// Throws InputError.
SpectrumTable read_spectrum_file(std::string_view bytes, const std::string& file);

}  // namespace subray
