// The numbers that a user names in `parameters`. Each is a key like any other, but made while a grid is read.
#pragma once

#include <deque>

#include "keys/key.hpp"

namespace subray {

inline constexpr int max_named_parameters = 512;

inline constexpr Key parameters_key{
    .name = "parameters",
    .kind = Key::Kind::structure,
    .help = "named numbers for the formulas, each an axis; here parameters.u=0.5"};

// Points and formulas refer to these keys, so it must outlive them.
class NamedKeys {
 public:
  NamedKeys() = default;
  NamedKeys(const NamedKeys&) = delete;
  NamedKeys& operator=(const NamedKeys&) = delete;

  const Key& add(const std::string& name, Quantity quantity = Quantity::pure) {
    const std::string &own = texts_.emplace_back(name), &help = texts_.emplace_back("parameter " + name);
    return *list_.emplace_back(&keys_.emplace_back(Key{.name = own,
                                                       .kind = Key::Kind::axis,
                                                       .help = help,
                                                       .quantity = quantity,
                                                       .stage = Stage::source,
                                                       .estimable = true}));
  }

  // No point has a number for it, so its value is its default.
  void add_pixel(const std::string& name, double share) {
    add(name);
    keys_.back().fallback = share;
    keys_.back().pixel = true;
  }

  const Keys& list() const { return list_; }

 private:
  std::deque<std::string> texts_;
  std::deque<Key> keys_;
  Keys list_;
};

}  // namespace subray
