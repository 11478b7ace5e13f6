#include "keys/image_keys.hpp"

namespace subray {
namespace {

constexpr Key clip_key{
    .name = "clip", .kind = Key::Kind::flag, .help = "true counts an image's NaN and negative pixels as 0"};
constexpr Key plane_key{.name = "plane",
                        .kind = Key::Kind::whole_number,
                        .help = "which image of a cube, a stack or several pages, from 0",
                        .limits = {0, 1e9}};
constexpr Key aspect_key{.name = "aspect",
                         .kind = Key::Kind::number,
                         .help = "height over width of an image's pixels, in place of the file's",
                         .limits = {0.001, 1000}};
constexpr Key origin_key{
    .name = "origin", .kind = Key::Kind::text, .help = "where an image's first row belongs: upper or lower"};
constexpr Key labels_key{.name = "labels",
                         .kind = Key::Kind::text,
                         .help = "what a text image has names or numbers for: none, columns, rows or both"};
constexpr Key empty_key{.name = "empty",
                        .kind = Key::Kind::text,
                        .help = "what a text image's empty cells are: margin or missing"};
constexpr Key palette_key{.name = "palette",
                          .kind = Key::Kind::flag,
                          .help = "false takes a picture's stored numbers, true its colours or shades"};

// `words` are in the order of the enumeration.
template <class Choice>
std::optional<Choice> read_choice(const Settings& settings, const Key& key,
                                  const std::vector<std::string>& words) {
  const std::optional<size_t> place = settings.choice(key, words);
  return place ? std::optional(static_cast<Choice>(*place)) : std::nullopt;
}

}  // namespace

const Keys& image_keys() {
  static const Keys keys{&clip_key,   &plane_key, &aspect_key, &origin_key,
                         &labels_key, &empty_key, &palette_key};
  return keys;
}

SourceImageOptions read_image_options(const Settings& settings) {
  SourceImageOptions options;
  options.clip = settings.flag(clip_key);
  if (settings.find(plane_key) != nullptr) options.plane = settings.whole_number(plane_key);
  if (settings.find(aspect_key) != nullptr) options.aspect = settings.number(aspect_key);
  if (settings.find(palette_key) != nullptr) options.file.palette = settings.flag(palette_key);
  options.file.origin = read_choice<Origin>(settings, origin_key, {"upper", "lower"});
  options.file.table.labels = read_choice<Labels>(settings, labels_key, {"none", "columns", "rows", "both"});
  options.file.table.empty = read_choice<EmptyCells>(settings, empty_key, {"margin", "missing"});
  return options;
}

std::shared_ptr<const Matrix> read_image(const Setting& file, const Settings& settings) {
  const SourceImageOptions options = read_image_options(settings);
  const std::shared_ptr<const Plane> plane =
      file.blame([&] { return settings.context().inputs.image(file.text(), options); });
  settings.take_notes(file, plane->notes);
  return {plane, &plane->pixels};
}

}  // namespace subray
