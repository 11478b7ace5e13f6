#include "formats/images/sized_image.hpp"

#include "formats/tables/text/table_doubt.hpp"

namespace subray {
namespace {

// Bare numbers that count up are taken for labels; the size then shows whether they were.
Plane pixels_without_keys(std::string_view bytes, const std::string& file, const TableOptions& options) {
  try {
    const ImageStack stack = open_image(bytes, file, {.table = options, .use = ImageUse::counts});
    if (stack.count > 1) throw InputError(file + ": it must be one image, but is a stack");
    return stack.read(0);
  } catch (const TableDoubt& doubt) {
    if (doubt.labels && !options.labels) return pixels_without_keys(bytes, file, {.labels = doubt.labels});
    throw InputError(doubt.fault() + "; the file must be a matrix with a number for each pixel");
  }
}

}  // namespace

Plane read_sized_image(std::string_view bytes, const std::string& file, Index columns, Index rows) {
  Plane plane = pixels_without_keys(bytes, file, {});
  // The size settles any doubt about labels and margins, but not one about shades, for which there is no key.
  ReadingNotes notes{.corrected_after_0_2 = plane.notes.corrected_after_0_2};
  for (const std::string& warning : plane.notes.warnings) {
    if (const size_t advice = warning.find("; set palette"); advice != warning.npos)
      notes.warnings.push_back(warning.substr(0, advice));
  }
  plane.notes = std::move(notes);
  const Matrix& image = plane.pixels;
  if (image.rows() == columns && image.cols() == rows) return plane;
  throw InputError(fmt::format(
      "{}: it must be one image of the camera's {} columns and {} rows, but has {} and {} beside any labels",
      file, columns, rows, image.rows(), image.cols()));
}

}  // namespace subray
