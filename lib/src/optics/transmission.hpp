// The amplitude or the phase of a mask, as a formula or as an image.
#pragma once

#include "formula/number.hpp"
#include "optics/element.hpp"

namespace subray {

// At one point of a grid. For one thread at a time.
class MaskValues {
 public:
  MaskValues(double constant, std::optional<PixelImage> image, const Formula* formula,
             const ParameterSet& point);

  double operator()(Vertex place);
  // Those of FormulaRun, for the latest place.
  void add_switches(std::vector<double>& distances) const;

  const std::optional<PixelImage>& image() const { return image_; }
  bool has_formula() const { return run_.has_value(); }
  bool has_switches() const { return has_switches_; }
  bool is_polar() const { return is_polar_; }  // a formula uses rho or phi
  bool uses_angle() const { return uses_angle_; }

 private:
  double constant_, scale_;
  std::optional<PixelImage> image_;
  std::optional<FormulaRun> run_;
  std::array<Jet, 4> variables_;
  bool has_switches_ = false, is_polar_ = false, uses_angle_ = false;
};

class MaskFunction {
 public:
  // The key's default if it is not given. Throws InputError.
  MaskFunction(const Settings& mask, const Key& key, OpticsReading& reading);
  explicit MaskFunction(double constant) : fallback_(constant) {}
  explicit MaskFunction(PixelImage image) : image_(std::move(image)) {}

  // The result refers to this.
  MaskValues at(const ParameterSet& point) const;
  // The words, after the key's place in the user's file.
  std::string located(std::string_view words) const { return place_ + std::string(words); }

 private:
  double fallback_ = 0;
  std::optional<Number> number_;
  FormulaPointer formula_;
  std::optional<PixelImage> image_;
  std::string place_;
};

// For a key that takes a formula or a file.
bool names_file(const Setting& given);

// Those of a mask that concern only its images.
const Keys& mask_image_keys();

// A mask with this phase and nothing else.
ElementMaker phase_mask(PixelImage phase);

}  // namespace subray
