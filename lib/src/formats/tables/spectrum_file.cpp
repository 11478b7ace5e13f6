#include "formats/tables/spectrum_file.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "formats/tables/number_table.hpp"

namespace subray {

SpectrumTable read_spectrum_file(std::string_view bytes, const std::string& file) {
  const TextTable table = read_number_table(bytes, file);
  // An array may hold the two as rows.
  const bool as_rows = table.values.cols() == 2 && table.values.rows() > 2 && table.column_labels.empty();
  Matrix values = as_rows ? table.values : table.values.transpose();
  if (values.cols() != 2 || values.rows() < 2) {
    throw InputError(
        fmt::format("{}: it has {} rows of {} numbers; a spectrum has at least 2 rows of wavelength and "
                    "photons per unit wavelength",
                    file, values.rows(), values.cols()));
  }
  const bool falling = values(0, 0) > values(values.rows() - 1, 0);
  for (Index i = 0; i < values.rows(); ++i) {
    const char* fault =
        !values.row(i).allFinite() ? "a value is missing or not finite"
        : values(i, 0) <= 0        ? "the wavelength must be above 0"
        : values(i, 1) < 0         ? "the spectrum is negative; it must be at least 0"
        : i > 0 && (falling ? values(i, 0) > values(i - 1, 0) : values(i, 0) < values(i - 1, 0))
            ? "the wavelengths must rise or fall all the way"
            : nullptr;
    if (fault != nullptr) throw InputError(fmt::format("{}: row {} of the numbers: {}", file, i + 1, fault));
  }
  if (falling) values.colwise().reverseInPlace();
  return {values.col(0), values.col(1),
          !table.column_labels.empty() ? table.column_labels[0]
          : !table.titles.empty()      ? table.titles.back()
                                       : ""};
}

}  // namespace subray
