#include "formats/images/sized_image.hpp"

#include "formats/images/image_stack.hpp"
#include "formats/tables/table_doubt.hpp"

namespace subray {
namespace {

// Bare numbers that count up are taken for labels; the size then shows whether they were.
Matrix pixels_without_keys(std::string_view bytes, const std::string& file, const TableOptions& options) {
  try {
    const ImageStack stack = open_image(bytes, file, {.table = options});
    if (stack.count > 1) throw InputError(file + ": it must be one image, but is a stack");
    return stack.read(0).pixels;
  } catch (const TableDoubt& doubt) {
    if (doubt.labels && !options.labels) return pixels_without_keys(bytes, file, {.labels = doubt.labels});
    throw InputError(doubt.fault() + "; the file must be a matrix with a number for each pixel");
  }
}

}  // namespace

Matrix read_sized_image(std::string_view bytes, const std::string& file, Index columns, Index rows) {
  Matrix image = pixels_without_keys(bytes, file, {});
  if (image.rows() == columns && image.cols() == rows) return image;
  throw InputError(fmt::format(
      "{}: it must be one image of the camera's {} columns and {} rows, but has {} and {} beside any labels",
      file, columns, rows, image.rows(), image.cols()));
}

}  // namespace subray
