#include "formats/tables/number_table.hpp"

#include "formats/compression.hpp"
#include "formats/images/image_stack.hpp"

namespace subray {

TextTable read_number_table(std::string_view bytes, const std::string& file, const TableOptions& options) {
  const std::optional<Decompressed> plain = decompress(bytes, file);
  if (plain) bytes = plain->bytes;
  if (bytes.starts_with("PK\x03\x04"))
    throw InputError(file + ": this is a workbook or an archive; save the matrix as CSV or .npy");
  if (!bytes.starts_with("\x93NUMPY")) return read_text_table(bytes, file, options);
  const ImageStack stack = open_npy(bytes, file, {});
  if (stack.count > 1) throw InputError(file + ": the array has three axes; a matrix has two");
  return {stack.read(0).pixels};
}

}  // namespace subray
