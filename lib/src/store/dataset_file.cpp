#include "store/dataset_file.hpp"

#include "formats/dataset.hpp"
#include "store/result_file.hpp"

namespace subray {

Path new_output_path(const std::string& name, const Inputs& inputs, bool overwrite) {
  Path path = writable_path(name);
  if (inputs.includes(path)) throw InputError(name + " is also an input");
  if (exists(path) && !overwrite)
    throw InputError(name + " exists; choose another output, or pass --overwrite");
  return path;
}

void publish_dataset(const Path& path, const Dataset& dataset) {
  const WriterLock lock(path);
  write_aside(path, [&](const Path& aside) {
    h5::Object file = h5::Object::create_file(aside);
    write_dataset(file, dataset);
    file.close();
  });
}

}  // namespace subray
