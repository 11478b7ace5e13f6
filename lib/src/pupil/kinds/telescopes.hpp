// Real telescopes, in the keys that a user would write.
#pragma once

#include "keys/settings.hpp"

namespace subray {

inline constexpr Key telescope_key{
    .name = "telescope",
    .kind = Key::Kind::text,
    .help = "a real pupil, with its diameter: hubble, vlt, jwst, keck, hwo, gmt, elt, lbt, chara or vlti"};

struct Telescope {
  std::string_view name;
  double diameter;        // in metres
  std::string_view keys;  // TOML, with R standing for the radius in metres
};

// Null if the key is not given. Throws InputError.
const Telescope* find_telescope(const Settings& settings);

// Its keys, in units of its radius.
Value telescope_keys(const Telescope& telescope);

}  // namespace subray
