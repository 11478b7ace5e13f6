// A spectrum from two columns of a table.
#pragma once

#include <optional>
#include <string>

#include "formats/tables/column_table.hpp"
#include "linalg/matrix.hpp"

namespace subray {

// Photons or energy per unit wavelength, energy per unit frequency, or -log10 of the photons.
enum class SpectrumQuantity { photons, f_lambda, f_nu, optical_density };

// What a user can say about a file that leaves it open. The file's titles then count for nothing.
struct SpectrumOptions {
  TablePart part = {};
  std::optional<SpectrumQuantity> quantity = {};
  bool has_unit = false;  // for the wavelengths
};

struct SpectrumTable {
  // For a message: "file:12", or just the file if it has no lines.
  std::string place(Index row) const;

  std::string file;
  Array wavelengths = {};  // ascending
  Array photons = {};      // per unit wavelength; they may be negative, or NaN where they are missing
  std::vector<int> lines = {};
  bool falling = false;             // in the file
  std::string unit = {};            // of the wavelengths, if the file states one
  bool unit_is_further_up = false;  // than the last line above the numbers
  ReadingNotes notes = {};
};

// Throws InputError.
SpectrumTable read_spectrum_file(std::string_view bytes, const std::string& file,
                                 const SpectrumOptions& options);

}  // namespace subray
