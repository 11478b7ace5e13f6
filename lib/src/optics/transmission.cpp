#include "optics/transmission.hpp"

#include <fmt/format.h>

#include "base/words.hpp"
#include "keys/image_keys.hpp"
#include "keys/units.hpp"
#include "pupil/kinds/pupil_image.hpp"

namespace subray {
namespace {

enum MaskVariable : size_t { u_variable, v_variable, rho_variable, phi_variable };

// Programs for pictures save white as the largest number of 8 or of 16 bits.
void scale_white(Matrix& pixels, const Setting& file, const Settings& settings) {
  const double white = pixels.maxCoeff();
  if ((white != 255 && white != 65535) || (pixels.array() != pixels.array().round()).any()) return;
  pixels /= white;
  settings.warn(file, fmt::format("{}: its white, {}, is taken as the amplitude 1", file.text(), white));
}

PixelImage read_mask_image(const Setting& file, const Key& key, const Settings& mask, const Settings& grid) {
  Plane plane = read_raw_plane(file, mask);
  // A missing pixel counts only if light falls on it, and must equal its like.
  plane.pixels = plane.pixels.array().isFinite().select(plane.pixels, infinity);
  if (key.quantity != Quantity::phase) scale_white(plane.pixels, file, mask);
  const double half = mask_image_width(plane.pupil, file, mask, grid) / 2,
               aspect = as_double(plane.pixels.cols()) / as_double(plane.pixels.rows());
  return {std::make_shared<const Matrix>(std::move(plane.pixels)), half, half * aspect};
}

}  // namespace

// A formula has no letter after a full stop, but for an exponent.
bool names_file(const Setting& given) {
  if (!given.is(Value::Type::text)) return false;
  const std::string text = lower_case(given.text()) + "  ";
  for (size_t dot = text.find('.'); dot != text.npos; dot = text.find('.', dot + 1)) {
    const bool exponent =
        text[dot + 1] == 'e' && std::string_view("+-0123456789").find(text[dot + 2]) != text.npos;
    if (std::isalpha(static_cast<unsigned char>(text[dot + 1])) != 0 && !exponent) return true;
  }
  return text.starts_with("<array");
}

MaskValues::MaskValues(double constant, std::optional<PixelImage> image, const Formula* formula,
                       const ParameterSet& point)
    : constant_(constant), scale_(point[pupil_scale_key]), image_(std::move(image)) {
  if (image_) image_ = image_->scaled(1 / scale_);
  variables_.fill(Jet::Zero(1));
  if (formula == nullptr) return;
  run_.emplace(*formula, point, Parameters(), 1);
  has_switches_ = !formula->smooth();
  uses_angle_ = formula->uses_variable(phi_variable);
  is_polar_ = uses_angle_ || formula->uses_variable(rho_variable);
}

double MaskValues::operator()(Vertex place) {
  if (!run_) return image_ ? image_->at(place.x, place.y) : constant_;
  variables_[u_variable][0] = scale_ * place.x;
  variables_[v_variable][0] = scale_ * place.y;
  if (is_polar_) variables_[rho_variable][0] = scale_ * std::sqrt(square(place.x) + square(place.y));
  if (uses_angle_) variables_[phi_variable][0] = std::atan2(place.y, place.x);
  return (*run_)(variables_)[0];
}

void MaskValues::add_switches(std::vector<double>& distances) const {
  if (!run_) return;
  for (const Switch& each : run_->switches()) distances.push_back(each.distance[0]);
}

MaskFunction::MaskFunction(const Settings& mask, const Key& key, OpticsReading& reading)
    : fallback_(key.fallback) {
  const Setting* given = mask.find(key);
  if (given == nullptr) return;
  place_ = given->located("");
  if (names_file(*given)) {
    image_ = read_mask_image(*given, key, mask, reading.grid);
    reading.reads_image = true;
    return;
  }
  const std::optional<TypedNumber> typed = typed_number(*given);
  const auto is_word = [](const std::string& text) {
    return text.find_first_of("+-*/^()<>=?,") == text.npos;
  };
  if (!given->is(Value::Type::text) || (typed && is_word(typed->suffix))) {
    number_.emplace(*given, key, mask, reading.dependencies);
    return;
  }
  formula_ = read_formula(*given, {"u", "v", "rho", "phi"}, mask.context().named);
  for (const Key* named : formula_->named()) {
    if (formula_->depends_on(*named)) add_keys(reading.dependencies, {named});
  }
}

MaskValues MaskFunction::at(const ParameterSet& point) const {
  return {number_ ? (*number_)(point) : fallback_, image_, formula_.get(), point};
}

const Keys& mask_image_keys() {
  static const Keys keys = [] {
    Keys all = image_keys();
    std::erase_if(all, [](const Key* key) { return key->name == "clip" || key->name == "aspect"; });
    all.push_back(&pupil_width_key);
    return all;
  }();
  return keys;
}

}  // namespace subray
