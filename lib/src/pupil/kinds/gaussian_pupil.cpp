#include "pupil/kinds/gaussian_pupil.hpp"

#include "pupil/kinds/round_pupil.hpp"

namespace subray {

PupilKind gaussian_pupil() {
  return {{&psf_sigma_key}, [](const Settings& settings) -> std::optional<Pupil> {
            if (settings.find(psf_sigma_key) == nullptr) return std::nullopt;
            for (const PupilKind& kind : pupil_kinds()) {
              for (const Key* key : kind.keys) {
                if (key != &psf_sigma_key && settings.find(*key) != nullptr)
                  settings.find(*key)->refuse(
                      "cannot be combined with psf_sigma, which is the whole pupil; give a truncated "
                      "Gaussian by waist");
              }
            }
            return Pupil{[](const ParameterSet&) {
                           return std::make_shared<RoundPupil>(RoundProfile{0, gaussian_waist});
                         },
                         {}};
          }};
}

}  // namespace subray
