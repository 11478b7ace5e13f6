// A column of words to the right of a small table of numbers.
#pragma once

#include <string>

namespace subray {

// Takes the column out if it holds remarks, or moves it to the front if it names a sorter's outputs. The
// lines keep their numbers.
void settle_last_column(std::string& text);

}  // namespace subray
