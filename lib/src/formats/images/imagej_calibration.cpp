// ImageJ's calibration of pixel values: cf numbers the function, and c0 to c4 are its coefficients. It stores
// every signed 16-bit image as the straight line x - 32768.
#include <array>

#include "base/words.hpp"
#include "formats/images/tiff_layout.hpp"

namespace subray {
namespace {

constexpr double no_calibration = 20, optical_density = 21;
// For each value of cf.
constexpr auto coefficient_counts = std::to_array<size_t>({2, 3, 4, 5, 2, 2, 2, 4, 4, 3, 4, 3, 4, 3});

double calibrated(size_t function, const std::array<double, 5>& coefficients, double x) {
  const auto [a, b, c, d, e] = coefficients;
  switch (function) {
    case 4:
      return a * std::exp(b * x);
    case 5:
      return a * std::pow(x, b);
    case 6:
      return a * std::log(b * x);
    case 7:  // Rodbard
      return d + (a - d) / (1 + std::pow(x / c, b));
    case 8:  // gamma variate
      return x > a ? b * std::pow(x - a, c) * std::exp((a - x) / d) : 0;
    case 9:
      return a + b * std::log(x - c);
    case 10:  // Rodbard's inverse
      return x >= a && x < d ? c * std::pow((x - a) / (d - x), 1 / b) : 0;
    case 11:
      return a * std::exp(-b * x) + c;
    case 12:
      return a + (b - a) * std::exp(-(x - c) * (x - c) / (2 * d * d));
    case 13:
      return a * (1 - std::exp(-b * x)) + c;
    default:
      return a + x * (b + x * (c + x * (d + x * e)));
  }
}

}  // namespace

std::function<double(double)> imagej_calibration(const ImageJFields& fields, const std::string& file) {
  const auto field = [&](const std::string& name, const char* otherwise = "") -> std::string {
    const auto found = fields.find(name);
    return found == fields.end() ? otherwise : found->second;
  };
  const double number = parse_number(field("cf", "0")).value_or(-1);
  if (number == no_calibration || !(fields.contains("cf") || fields.contains("c0"))) return nullptr;
  if (const std::string unit = lower_case(field("vunit"));
      number == optical_density || unit == "od" || unit == "o.d." || unit == "optical density")
    refuse_description(file, "ImageJ's calibration gives optical density, which is not light");
  if (!(number >= 0 && number < coefficient_counts.size() && number == std::floor(number)))
    refuse_description(file,
                       "ImageJ's calibration function cf = " + in_quotes(field("cf")) + " is not known");
  const auto function = static_cast<size_t>(number);
  std::array<double, 5> coefficients{};
  for (size_t i = 0; i < coefficient_counts[function]; ++i) {
    const std::optional<double> value = parse_number(field(fmt::format("c{}", i)));
    if (!value || !std::isfinite(*value))
      refuse_description(file, fmt::format("ImageJ's calibration has no number for c{}", i));
    coefficients[i] = *value;
  }
  return [function, coefficients, clip = field("zeroclip") == "true"](double stored) {
    const double value = calibrated(function, coefficients, stored);
    return clip && value < 0 ? 0 : value;
  };
}

}  // namespace subray
