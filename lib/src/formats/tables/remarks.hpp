// A column of remarks beside a small table of numbers.
#pragma once

#include <string>

namespace subray {

// Takes out a last column that has a title and no number, and keeps the lines' numbers.
void drop_remarks(std::string& text);

}  // namespace subray
