#include "pupil/random_errors.hpp"

#include "base/words.hpp"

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

}  // namespace subray
