// Cells of CSV output.
#pragma once

#include <string>

namespace subray::csv {

// The shortest digits that read back exactly. NaN is an empty cell.
void append_number(std::string& line, double value);

// Quoted if need be. Text that a spreadsheet would run as a formula gets an apostrophe in front.
std::string text(std::string_view value);

}  // namespace subray::csv
