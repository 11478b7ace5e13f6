// The files of a sweep. Rank 0 reads them and the other ranks get their bytes, so they need no file system.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "formats/file.hpp"
#include "formats/images/source_image.hpp"

namespace subray {

struct Dataset;

class Inputs {
 public:
  // For the command line: paths start at the current folder.
  Inputs() = default;
  // Paths start at the sweep file.
  explicit Inputs(const Path& sweep_file);
  static Inputs unpacked(std::string_view bytes);
  std::string packed() const;

  const std::string& sweep_name() const { return sweep_name_; }
  const std::string& sweep_text() const { return sweep_text_; }

  // What a caller has in memory, to stand for a file of this name.
  void supply(const std::string& name, std::string bytes);
  void supply(const std::string& name, std::shared_ptr<const Dataset> dataset);
  // Null unless one was supplied.
  const Dataset* dataset(const std::string& name) const;
  // Whether its bytes were asked for.
  bool was_read(const std::string& name) const { return files_.contains(name); }

  // Throws InputError.
  const std::string& bytes(const std::string& name);
  // Returns null if the file is small, is a pipe, or was supplied. Throws InputError.
  std::shared_ptr<const MappedFile> mapped(const std::string& name) const;

  // Splits "dyes.csv[Flux [counts]]" into the file and "Flux [counts]". The second is empty for a name that
  // has no brackets at its end, or that is a file's own.
  std::pair<std::string, std::string> file_and_part(const std::string& name) const;

  // Grids that name one image share it. The name may end in an HDU, as "star.fits[SCI]" does.
  std::shared_ptr<const Plane> image(const std::string& name, SourceImageOptions options);

  // A line for each file that was asked for, as sha256sum prints it.
  std::string hashes() const;
  bool includes(const Path& path) const;

 private:
  Path located(const std::string& name) const;

  std::string sweep_name_, sweep_text_;
  std::map<std::string, std::string> files_, supplied_;
  std::map<std::string, std::shared_ptr<const Dataset>> datasets_;
  std::map<std::pair<std::string, SourceImageOptions>, std::shared_ptr<const Plane>> images_;
};

}  // namespace subray
