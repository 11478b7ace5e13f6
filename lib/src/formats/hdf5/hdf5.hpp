// HDF5 behind small handles, writing what h5py, xarray, netCDF and MATLAB all open: the 1.8 format, creation
// order tracked, variable-length UTF-8 text, no time stamps and no file locks. Every failure throws
// SystemError.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "formats/file.hpp"

namespace subray::h5 {

using Extents = std::vector<int64_t>;

enum class Type { int8, int32, real, text };

// A file, group or dataset.
class Object {
 public:
  explicit Object(int64_t id);
  Object(Object&& other) noexcept;
  Object& operator=(Object&& other) noexcept;
  ~Object();

  static Object create_file(const Path& path);
  static Object open_file(const Path& path);
  static Object open_bytes(std::string_view bytes);

  int64_t id() const { return id_; }
  // Data may reach the disk only now, so a writer must call this for each dataset and then for the file.
  void close();

  bool has(const std::string& name) const;
  Object open(const std::string& name) const;
  // In the order of their creation.
  std::vector<std::string> members() const;
  // With the groups on the way to it.
  Object create_group(const std::string& path) const;
  // Chunks that are never written read as NaN, or as 0 for integers.
  Object create_dataset(const std::string& name, Type type, const Extents& extents,
                        const Extents& chunk = {}) const;

  void set_attribute(const std::string& name, const std::string& text) const;
  void set_attribute(const std::string& name, int64_t number) const;
  void set_attribute(const std::string& name, double number) const;
  bool has_attribute(const std::string& name) const;
  std::vector<std::string> attribute_names() const;
  bool is_text_attribute(const std::string& name) const;
  std::string text_attribute(const std::string& name) const;
  double number_attribute(const std::string& name) const;

  Type type() const;
  Extents extents() const;
  // With an empty `start`, the whole dataset. Numbers are converted as needed.
  void write(std::span<const double> values, const Extents& start = {}, const Extents& count = {}) const;
  void read(std::span<double> values, const Extents& start = {}, const Extents& count = {}) const;
  void write_texts(const std::vector<std::string>& texts) const;
  std::vector<std::string> read_texts() const;
  // One whole chunk, in the dataset's own type.
  void write_chunk(const Extents& start, std::span<const std::byte> bytes) const;

  void make_scale(const std::string& name) const;
  void attach_scale(int dimension, const Object& scale) const;
  std::string scale_name(int dimension) const;

 private:
  int64_t id_;
};

std::string library_version();

// Whether the file is empty or begins as an HDF5 file does.
bool has_signature(const Path& path);

}  // namespace subray::h5
