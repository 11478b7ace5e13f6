// What subray fit prints for one batch.
#pragma once

#include "commands/fit/fit.hpp"

namespace subray {

std::string fits_as_text(const FitResults& results);
std::string fits_as_csv(const FitResults& results);
std::string fits_as_json(const FitResults& results);

}  // namespace subray
