// A file descriptor whose every failure is reported.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace subray {

using Path = std::filesystem::path;

// Throws InputError where a user can mend the path, and SystemError otherwise.
[[noreturn]] void throw_file_error(std::string_view action, const Path& path, int error);

class File {
 public:
  // `flags` are those of open(2).
  File(Path path, int flags);
  // Returns nullopt if there is no such file.
  static std::optional<File> open_if_present(Path path, int flags);
  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();

  const Path& path() const { return path_; }
  int descriptor() const { return descriptor_; }
  int64_t size() const;

  // Fewer than `count` bytes only at the end of the file.
  size_t read_at(int64_t offset, char* to, size_t count) const;
  void write_at(int64_t offset, std::string_view bytes) const;
  void truncate(int64_t size) const;
  void sync() const;

 private:
  File() = default;

  Path path_;
  int descriptor_ = -1;
};

// A file's bytes, which take memory only while they are being read. Zeros follow them.
class MappedFile {
 public:
  static constexpr size_t padding = 8192;

  explicit MappedFile(const Path& path);
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;
  ~MappedFile();

  std::string_view bytes() const { return {static_cast<const char*>(start_), size_}; }
  // Gives back the memory of what has been read.
  void release() const;

 private:
  void* start_;
  size_t size_;
};

// Creates or empties the file, and writes what `fill` appends, in large pieces.
using Append = std::function<void(std::string_view)>;
void write_in_pieces(const Path& path, const std::function<void(const Append&)>& fill);

// Reads pipes too. Throws InputError if it is longer than `limit` bytes.
std::string read_whole_file(const Path& path, size_t limit);

// Syncs `from`, renames it, and syncs the folder: after a crash `to` is either the old file or all of the new
// one.
void replace_file(const Path& from, const Path& to);

std::string sha256(std::string_view bytes);

}  // namespace subray
