#include "pupil/objective.hpp"

namespace subray {
namespace {

// exp(z) - 1, right to its own size.
Complex complex_expm1(Complex z) {
  const double sine = std::sin(z.imag() / 2), cosine = std::cos(z.imag() / 2), growth = std::expm1(z.real());
  return {growth - 2 * square(sine) * (1 + growth), 2 * sine * cosine * (1 + growth)};
}

constexpr Complex unit_i(0, 1);

}  // namespace

std::optional<Objective> Objective::of(const ParameterSet& point, EmitterKind emitter) {
  const double immersion = point[immersion_index_key], sample = point[sample_index_key];
  if (immersion == 0) return std::nullopt;
  return Objective{point[numerical_aperture_key], immersion, sample > 0 ? sample : immersion, emitter};
}

Complex Objective::sample_cosine(double rho_squared) const {
  const double rest = 1 - rho_squared / square(critical_radius());
  return rest >= 0 ? Complex(std::sqrt(rest), 0) : Complex(0, std::sqrt(-rest));
}

double Objective::immersion_cosine(double rho_squared) const {
  return std::sqrt(1 - rho_squared / square(grazing_radius()));
}

// c - 1 is written as -s²/(1 + c), which keeps its digits at a low aperture.
Complex Objective::depth_phase(double rho_squared) const {
  return -two_pi * rho_squared / sample_index / (1.0 + sample_cosine(rho_squared));
}

double Objective::focus_phase(double rho_squared) const {
  return two_pi * rho_squared / immersion_index / (1 + immersion_cosine(rho_squared));
}

std::array<Complex, 3> Objective::transmissions(double rho_squared) const {
  const Complex c_s = sample_cosine(rho_squared);
  const double c_i = immersion_cosine(rho_squared), scale = 2 * sample_index * std::sqrt(c_i);
  const Complex t_p = scale / (sample_index * c_i + immersion_index * c_s);
  return {t_p * c_s, scale / (sample_index * c_s + immersion_index * c_i), t_p / critical_radius()};
}

// α + βΦ takes the right value on both branches of the root c_s, so it has no branch point.
std::array<Complex, 4> Objective::depth_step(double rho_squared, double step) const {
  const double wave_number = two_pi * sample_index / square(numerical_aperture);
  const Complex phase = depth_phase(rho_squared), change = complex_expm1(unit_i * step * phase),
                gap = -2 * wave_number * step * unit_i * sample_cosine(rho_squared),
                beta = (1.0 + change) * unit_i * step * (gap != 0.0 ? complex_expm1(gap) / gap : 1),
                alpha_change = change - beta * phase;
  // From Φ² = -2κΦ - (2πρ/NA)², with κ the wave number.
  return {alpha_change, beta, -unit_i * square(two_pi / numerical_aperture) * rho_squared * beta,
          unit_i * (1.0 + alpha_change - 2 * wave_number * beta)};
}

ComplexMatrix Objective::profiles(const Array& u, const Array& v, double depth, Index count) const {
  const Index plain = axes() * polarisations();
  ComplexMatrix table(u.size(), count * polarisations());
  std::array<Complex, 3> radial;
  Complex phase;
  double known = -1;
  for (Index k = 0; k < u.size(); ++k) {
    const double own = square(u[k]) + square(v[k]);
    // The nodes of a circle stand together.
    if (std::abs(own - known) > 4 * epsilon * own) {
      known = own;
      phase = depth_phase(own);
      radial = transmissions(own);
      const Complex factor = std::exp(unit_i * depth * phase);
      for (Complex& each : radial) each *= factor;
    }
    const auto [along, around, axial] = radial;
    if (plain == 1) {
      table(k, 0) = around;
    } else {
      const Complex excess = own > 0 ? (along - around) / own : 0, mixed = excess * (u[k] * v[k]);
      table.row(k).head(plain) << around + excess * square(u[k]), mixed, mixed,
          around + excess * square(v[k]), -axial * u[k], -axial * v[k];
    }
    if (table.cols() > plain) table.row(k).tail(plain) = phase * table.row(k).head(plain);
  }
  return table;
}

}  // namespace subray
