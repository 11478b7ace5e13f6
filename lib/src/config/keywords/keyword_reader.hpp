// Keys from C++ or Python, as the table and the files that a sweep file would give. It knows no key by name
// but `measure`: at any depth, a key's declaration says whether an array stands for a file.
#pragma once

#include "formats/inputs.hpp"
#include "keys/key.hpp"
#include "subray/compute_grid.hpp"

namespace subray {

// Throws InputError.
class KeywordReader {
 public:
  explicit KeywordReader(const Argument& keys) : table_(value_of(keys, "", nullptr)) {}

  const Value& table() const { return table_; }
  Inputs& inputs() { return inputs_; }

  // Once the table is read: no key may have taken an array's name for a word.
  void check_arrays_were_read() const;

 private:
  // `key` is null for a name that is no grid's key.
  Value value_of(const Argument& argument, const std::string& path, const Key* key);
  Value table_of(const Argument& table, const std::string& path);
  Value numbers_of(const Argument& array, const std::string& path, const Key* key);

  Inputs inputs_;
  std::vector<std::pair<std::string, std::string>> arrays_;  // a file's name, and the key that it stands at
  int datasets_ = 0;
  Value table_;
};

bool may_name_file(const Key* key);

// A table as the words of the command line, for a title: "disk size=0.5".
std::string as_typed(const Value& table);

}  // namespace subray
