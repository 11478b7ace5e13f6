// Whether the titles of a spectrum agree that it holds wavelength, and photons per unit wavelength.
#pragma once

#include "formats/tables/title_lines.hpp"

namespace subray {

// What stands over the two columns, or before the two rows.
struct SpectrumHeading {
  std::string wavelength, photons;
  int line;
};

// `heading` is the table's own header, if it has one. Throws InputError.
void check_spectrum_titles(const std::optional<SpectrumHeading>& heading, const TitleLines& titles,
                           const std::string& file);

}  // namespace subray
