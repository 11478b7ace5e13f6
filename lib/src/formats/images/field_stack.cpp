#include "formats/images/field_stack.hpp"

#include <fmt/format.h>

#include "formats/images/image_stack.hpp"

namespace subray {
namespace {

constexpr Index max_fields = 1000, max_field_side = 512, max_field_values = 1 << 23;
// What float32 can leave of a gain of 1.
constexpr double float_gain = 1 + 4e-6;

}  // namespace

FieldStack read_field_stack(std::string_view bytes, const std::string& file, const std::string& hdu) {
  const ImageStack images = open_image(bytes, file, {.hdu = hdu, .use = ImageUse::amplitude});
  if (images.count > max_fields)
    throw InputError(fmt::format("{}: it has more than the limit of {} fields", file, max_fields));
  FieldStack stack{};
  for (Index i = 0; i < images.count; ++i) {
    const Plane plane = images.read(i);
    const Matrix& pixels = plane.pixels;
    if (std::max(pixels.rows(), pixels.cols()) > max_field_side ||
        images.count * pixels.size() > max_field_values)
      throw InputError(
          fmt::format("{0}: its frames are past the limit of {1} x {1} pixels, or of {2} values in all; the "
                      "fields run along the first axis",
                      file, max_field_side, max_field_values));
    if (i == 0) stack = {ComplexMatrix(images.count, pixels.size()), pixels.rows()};
    if (pixels.rows() != stack.columns || pixels.size() != stack.fields.cols())
      throw InputError(fmt::format("{}: frame {} has another size than the first", file, i));
    if (pixels.rows() != pixels.cols())
      throw InputError(
          fmt::format("{}: its frames have {} columns and {} rows, but must be square; the array's shape is "
                      "(fields, rows, columns)",
                      file, pixels.rows(), pixels.cols()));
    if (!pixels.allFinite())
      throw InputError(fmt::format(
          "{}: frame {} has a pixel that is not a finite number; write 0 outside the pupil", file, i));
    for (Index k = 0; k < pixels.size(); ++k)
      stack.fields(i, k) = pixels(k) * std::polar(1.0, plane.phases.size() > 0 ? plane.phases(k) : 0);
  }
  const ComplexMatrix overlaps = complex_outer_product(stack.fields, stack.fields);
  const double gain = overlaps.allFinite() ? hermitian_eigensystem(overlaps).values.maxCoeff()
                                           : std::numeric_limits<double>::infinity();
  if (gain > float_gain)
    throw InputError(fmt::format(
        "{}: these fields would create light, since some input gives {:.6g} times its own in all the "
        "detectors; a mode without loss has a sum of |f|^2 of 1, and modes that overlap must share that",
        file, gain));
  if (gain == 0) throw InputError(file + ": all its fields are 0");
  if (gain > 1) stack.fields /= std::sqrt(gain);
  return stack;
}

}  // namespace subray
