#include "optics/element.hpp"

namespace subray {

ElementKind mask_element();
ElementKind perfect_element();
ElementKind vortex_element();
ElementKind spot_element();
ElementKind polarizer_element();

const std::vector<ElementKind>& element_kinds() {
  // clang-format off
  static const std::vector<ElementKind> kinds{
      mask_element(),
      perfect_element(),
      vortex_element(),
      spot_element(),
      polarizer_element(),
  };
  // clang-format on
  return kinds;
}

}  // namespace subray
