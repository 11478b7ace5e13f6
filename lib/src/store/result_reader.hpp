#pragma once

#include "store/layout.hpp"

namespace subray {

// A file that is not a whole result of ours.
struct UnreadableResult : InputError {
  using InputError::InputError;
};

class ResultReader {
 public:
  // Throws InputError.
  explicit ResultReader(const Path& path);

  // It refers to this reader.
  const Layout& layout() const { return layout_; }
  const Assignment& assignment() const { return assignment_; }
  const std::string& writer_version() const { return writer_version_; }
  // Without the reasons.
  const Tally& counts() const { return counts_; }
  Tally tally() const;

  // Visits each slab of a grid. The rows are read only if `wanted`, which sees status and reasons, says so.
  void scan(const GridLayout& grid, const std::function<bool(const Slab&)>& wanted,
            const std::function<void(const Slab&)>& visit) const;

 private:
  Path path_;
  h5::Object file_;
  Layout layout_;
  Assignment assignment_;
  Tally counts_;
  std::string writer_version_;
};

}  // namespace subray
