// A fault in a text table that one of the image keys would settle.
#pragma once

#include "formats/tables/text/text_table.hpp"

namespace subray {

struct TableDoubt : InputError {
  TableDoubt(const std::string& fault, const std::string& advice, std::optional<Labels> likely = {})
      : InputError(fault + advice), labels(likely), fault_size_(fault.size()) {}

  // The message without the keys, for files to which they do not apply.
  std::string fault() const { return {what(), fault_size_}; }

  std::optional<Labels> labels;  // what bare numbers may label, if that is the doubt

 private:
  size_t fault_size_;
};

}  // namespace subray
