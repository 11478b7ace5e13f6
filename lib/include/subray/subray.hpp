// Quantum and classical Fisher information for one source in a clear pupil.
//
// Names, defaults and limits are those of the sweep file. Lengths are in λ/R, angles in radians, and
// information is per photon. Later releases may add members at the end of these structures.
#pragma once

#include <string>
#include <vector>

namespace subray {

struct Query {
  std::string shape = "disk";  // line, disk, ellipse, gaussian or pair
  double size = 0, eccentricity = 0, angle = 0, x0 = 0, y0 = 0;
  std::vector<std::string> estimate = {};  // none: the shape's default
  std::vector<std::string> measure = {};   // zernike:LIST, zernike or direct; none: the QFI alone
  double tolerance = 1e-9;
};

struct Answer {
  std::vector<std::string> parameters;
  std::vector<std::vector<double>> qfi;  // [parameter][parameter]
  double qfi_error = 0;
  std::vector<double> qcrb;                           // +inf for a parameter that cannot be estimated
  std::vector<std::vector<std::vector<double>>> cfi;  // [measurement][parameter][parameter]
  std::vector<std::vector<double>> crb;               // [measurement][parameter]
};

// Throws std::invalid_argument for a bad query, and std::runtime_error if the tolerance cannot be reached.
// Several threads may call it at once.
__attribute__((visibility("default"))) Answer compute(const Query& query);

}  // namespace subray
