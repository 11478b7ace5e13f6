// What the titles and units of a table say about its columns of wavelength and light.
#pragma once

#include "formats/tables/spectrum_file.hpp"
#include "formats/tables/title_lines.hpp"

namespace subray {

inline constexpr std::string_view quantity_advice =
    "set spectrum_quantity to what it holds: photons, f_lambda (energy per unit wavelength), f_nu (energy "
    "per unit frequency) or optical_density";

struct SpectrumTitles {
  TitleLines wavelength, light;  // over each column, or before each row
  TitleLines lines;              // the whole lines above the table
};

// Adds what those lines say of one column, as "YUNITS=mW" does, and drops what only looks like a title.
SpectrumTitles with_headings_in_lines(SpectrumTitles titles);

// Throw InputError if the titles name another quantity than wavelength, or photons per unit wavelength.
void check_wavelength_titles(const SpectrumTitles& titles, const std::string& file);
void check_light_titles(const SpectrumTitles& titles, const std::string& file);

// Such as "Wavelength (nm)", "WAVE" and "nm".
bool is_wavelength_title(const std::string& title);

// The wavelengths' unit and its line, where a title has it in a unit's place. Prose has none.
std::optional<TitleLine> unit_in_titles(const SpectrumTitles& titles);

// For the units that ECSV and FITS declare. The first spells "0.1 nm" as "angstrom".
std::string plain_length_unit(const std::string& unit);
bool is_pure_number(std::string_view unit);
std::optional<SpectrumQuantity> quantity_of_unit(std::string_view unit);

}  // namespace subray
