// A microscope's objective of high aperture, above a sample on a cover glass.
//
// At the pupil's point (ρ, φ), let s = NA ρ/n and c = sqrt(1 - s²) in the immersion (i) and the sample (s),
// with Im c ≥ 0. A dipole μ gives the radial field T_p (c_s cos φ, c_s sin φ, -s_s)·μ and the azimuthal one
// T_s (-sin φ, cos φ, 0)·μ, where
//
//   T_p = 2 n_s sqrt(c_i)/(n_s c_i + n_i c_s),    T_s = 2 n_s sqrt(c_i)/(n_s c_s + n_i c_i).
//
// A depth z, in λ/NA², multiplies it by exp(i z Φ) with Φ = 2π n_s (c_s - 1)/NA². Beyond the critical radius
// n_s/NA, c_s is imaginary: that light is evanescent in the sample, and fades with the height above the
// glass.
#pragma once

#include "linalg/complex.hpp"
#include "scene/emission.hpp"

namespace subray {

struct Objective {
  // Returns nullopt without immersion_index.
  static std::optional<Objective> of(const ParameterSet& point, EmitterKind emitter);

  Index polarisations() const { return emitter == EmitterKind::scalar ? 1 : 2; }
  // The components of a dipole.
  Index axes() const { return emitter == EmitterKind::scalar ? 1 : 3; }
  bool has_interface() const { return sample_index != immersion_index; }
  double critical_radius() const { return sample_index / numerical_aperture; }
  // Where rays graze the lens, and T is infinite.
  double grazing_radius() const { return immersion_index / numerical_aperture; }

  // These take ρ². The phase of a unit of focus is the opposite of Φ in the immersion.
  Complex depth_phase(double rho_squared) const;
  double focus_phase(double rho_squared) const;
  // T_p c_s, T_s and T_p NA/n_s.
  std::array<Complex, 3> transmissions(double rho_squared) const;

  // Φ is no polynomial, but exp(i step Φ) = α + βΦ, where α and β are entire functions of ρ². Returns α - 1,
  // β, and the derivatives of α and β by the step.
  std::array<Complex, 4> depth_step(double rho_squared, double step) const;

  // (node, polarisation + polarisations · profile): the x and y components of the fields that all others are
  // smooth multiples of. The first profiles are the fields of a unit dipole along each axis at this depth,
  // and any further ones are the same times Φ.
  ComplexMatrix profiles(const Array& u, const Array& v, double depth, Index count) const;

  // All that those depend on.
  std::vector<double> numbers() const {
    return {numerical_aperture, immersion_index, sample_index, emitter == EmitterKind::scalar ? 1.0 : 2.0};
  }

  double numerical_aperture, immersion_index, sample_index;
  EmitterKind emitter;
  double focus = 0;  // of the arm at hand, in λ/NA²

 private:
  Complex sample_cosine(double rho_squared) const;
  double immersion_cosine(double rho_squared) const;
};

}  // namespace subray
