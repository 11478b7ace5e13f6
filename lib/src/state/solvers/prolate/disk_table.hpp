// In the clear pupil, a uniform disk's QFI and eigenvalues are smooth functions of its radius alone. A sweep
// or a band asks for them again and again, so they are kept as Chebyshev series on fixed panels. Each panel
// is made from the prolates when it is first needed, and is the same whichever radius asked for it.
#pragma once

#include <array>

namespace subray {

// In λ/R. A panel there takes a few milliseconds, which even a single point can spare.
inline constexpr double max_tabulated_radius = 5;
// Those of the radial orders up to 3, which are the largest at any radius.
inline constexpr int tabulated_eigenvalues = 10;

struct TabulatedDisk {
  double radius_information, shift_information;
  std::array<double, tabulated_eigenvalues> eigenvalues;  // in no order
  double error;  // relative for the information, and absolute for the eigenvalues
};

// Takes a radius under max_tabulated_radius.
TabulatedDisk tabulated_disk(double radius);

}  // namespace subray
