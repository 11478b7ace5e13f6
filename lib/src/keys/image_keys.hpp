// The keys that settle what an image file leaves open.
#pragma once

#include "formats/images/source_image.hpp"
#include "keys/settings.hpp"

namespace subray {

const Keys& image_keys();

// Of the file that the setting names. These throw InputError.
std::shared_ptr<const Plane> read_plane(const Setting& file, const Settings& settings);
// Its pixels alone: a column for each row, the top one first.
std::shared_ptr<const Matrix> read_image(const Setting& file, const Settings& settings);
// With its values as they are: of any sign, perhaps missing, and not normalised. They must be real.
Plane read_raw_plane(const Setting& file, const Settings& settings);

// The keys that only some files have a use for, and the words that refuse one if no file has.
struct FileKey {
  const Key* key;
  std::string_view refusal;
};
std::span<const FileKey> file_keys();

SourceImageOptions read_image_options(const Settings& settings);

}  // namespace subray
