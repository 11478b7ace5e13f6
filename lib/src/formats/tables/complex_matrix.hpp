// A small complex matrix, as text or .npy.
#pragma once

#include <string>
#include <vector>

#include "formats/tables/title_lines.hpp"
#include "linalg/complex.hpp"

namespace subray {

struct ComplexTable {
  ComplexMatrix values;
  std::vector<std::string> column_labels = {};  // none, or one for each
  TitleLines titles = {};
};

// Cells are as Python, NumPy, MATLAB and Julia write them: 0.7-0.1j, (0.7-0.1j), 0.7 - 0.1i, 0.7 - 0.1im.
// Throws InputError.
ComplexTable read_complex_matrix(std::string_view bytes, const std::string& file);

}  // namespace subray
