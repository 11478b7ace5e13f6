// A small table of real numbers, as text or .npy, perhaps compressed.
#pragma once

#include "formats/tables/text_table.hpp"

namespace subray {

// Throws InputError.
TextTable read_number_table(std::string_view bytes, const std::string& file,
                            const TableOptions& options = {.empty = EmptyCells::margin});

}  // namespace subray
