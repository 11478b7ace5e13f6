#include "pupil/random_errors.hpp"

#include "base/words.hpp"
#include "pupil/modes/noll.hpp"

namespace subray {

WavefrontNoise WavefrontNoise::read(const Settings& settings) {
  WavefrontNoise noise;
  const Setting* given = settings.find(wavefront_noise_key);
  for (const Setting& member : given != nullptr ? given->members() : std::vector<Setting>()) {
    if (lower_case(member.value().key) != "segment_piston") {
      add_zernike_term(noise.terms, member, wavefront_noise_key, settings, noise.dependencies);
      continue;
    }
    if (noise.segment_piston) member.refuse("is given twice");
    noise.segment_piston.emplace(member, wavefront_noise_key, settings, noise.dependencies);
  }
  return noise;
}

RandomErrors RandomErrors::of(const WavefrontNoise& noise, const ParameterSet& point) {
  return failing_point([&] {
    RandomErrors errors{point[jitter_key], {}, noise.segment_piston ? (*noise.segment_piston)(point) : 0};
    for (const Aberration::Term& term : noise.terms) {
      // No measurement sees a piston of the whole pupil.
      if (const double radians = term.radians(point); radians > 0 && term.mode > 0)
        errors.terms.push_back({term.mode, radians});
    }
    return errors.at_frequency(point[frequency_key]);
  });
}

RandomErrors RandomErrors::at_frequency(double frequency) const {
  RandomErrors scaled{frequency * jitter, terms, frequency * segment_piston};
  for (Term& term : scaled.terms) term.radians *= frequency;
  return scaled;
}

// A cosine and its sine never peak together. Outside the unit circle a polynomial grows no faster than
// Chebyshev's.
std::vector<double> RandomErrors::peak_variances(double radius) const {
  const int highest = terms.empty() ? -1 : radial_order(terms.back().mode);
  Vector squares = Vector::Zero(mode_count(highest));
  for (const Term& term : terms) squares[term.mode] = square(term.radians);
  std::vector<double> variances(1 + highest);
  for (int order = 1; order <= highest; ++order) {
    for (int m = order % 2; m <= order; m += 2) {
      const double cosine = squares[noll_index(order, m, false)];
      variances[order] += m == 0 ? cosine : 2 * std::max(cosine, squares[noll_index(order, m, true)]);
    }
    variances[order] *= (order + 1) * square(std::cosh(order * std::acosh(std::max(1.0, radius))));
  }
  return variances;
}

// The coherence exp(-k² Var/2) is a mean of waves in k, which a Gaussian of that variance weighs.
double RandomErrors::phase_reach(double radius) const {
  double variance = 2 * square(segment_piston);
  for (const double peak : peak_variances(radius)) variance += 4 * peak;
  return 4 * std::sqrt(variance);
}

}  // namespace subray
