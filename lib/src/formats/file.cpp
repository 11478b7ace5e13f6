#include "formats/file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <openssl/sha.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <system_error>
#include <utility>

#include "base/errors.hpp"
#include "base/words.hpp"

namespace subray {

void throw_file_error(std::string_view action, const Path& path, int error) {
  const std::string message =
      fmt::format("cannot {} {}: {}", action, path.string(), std::generic_category().message(error));
  for (const int mendable : {ENOENT, EACCES, EPERM, EISDIR, ENOTDIR, EROFS, ENAMETOOLONG, ELOOP}) {
    if (error == mendable) throw InputError(message);
  }
  throw SystemError(message);
}

File::File(Path path, int flags)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) throw_file_error((flags & O_ACCMODE) == O_RDONLY ? "read" : "write", path_, errno);
}

std::optional<File> File::open_if_present(Path path, int flags) {
  File file;
  file.path_ = std::move(path);
  file.descriptor_ = ::open(file.path_.c_str(), flags | O_CLOEXEC);
  if (file.descriptor_ >= 0) return file;
  if (errno != ENOENT) throw_file_error("open", file.path_, errno);
  return std::nullopt;
}

File::File(File&& other) noexcept
    : path_(std::move(other.path_)), descriptor_(std::exchange(other.descriptor_, -1)) {}

File& File::operator=(File&& other) noexcept {
  path_.swap(other.path_);
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

// What must last has been through sync(), which reports what close(2) would.
File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

int64_t File::size() const {
  struct stat status = {};
  if (::fstat(descriptor_, &status) != 0) throw_file_error("examine", path_, errno);
  return status.st_size;
}

size_t File::read_at(int64_t offset, char* to, size_t count) const {
  size_t done = 0;
  while (done < count) {
    const ssize_t got = ::pread(descriptor_, to + done, count - done, offset + static_cast<int64_t>(done));
    if (got == 0) break;
    if (got < 0 && errno != EINTR) throw_file_error("read", path_, errno);
    done += std::max<ssize_t>(got, 0);
  }
  return done;
}

void File::write_at(int64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t put = ::pwrite(descriptor_, bytes.data(), bytes.size(), offset);
    if (put < 0 && errno != EINTR) throw_file_error("write", path_, errno);
    offset += std::max<ssize_t>(put, 0);
    bytes.remove_prefix(std::max<ssize_t>(put, 0));
  }
}

void File::truncate(int64_t size) const {
  if (::ftruncate(descriptor_, size) != 0) throw_file_error("write", path_, errno);
}

void File::sync() const {
  // EINVAL: a file system that has nothing to sync.
  if (::fsync(descriptor_) != 0 && errno != EINVAL) throw_file_error("write", path_, errno);
}

MappedFile::MappedFile(const Path& path) {
  const File file(path, O_RDONLY);
  size_ = static_cast<size_t>(file.size());
  start_ = ::mmap(nullptr, size_ + padding, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start_ == MAP_FAILED) throw_file_error("read", path, errno);
  if (::mmap(start_, size_, PROT_READ, MAP_PRIVATE | MAP_FIXED, file.descriptor(), 0) != MAP_FAILED) return;
  const int error = errno;
  ::munmap(start_, size_ + padding);
  throw_file_error("read", path, error);
}

MappedFile::~MappedFile() { ::munmap(start_, size_ + padding); }

void MappedFile::release() const { ::madvise(start_, size_, MADV_DONTNEED); }

void write_in_pieces(const Path& path, const std::function<void(const Append&)>& fill) {
  constexpr size_t piece = 1U << 20U;
  const File file(path, O_WRONLY | O_CREAT | O_TRUNC);
  std::string pending;
  int64_t end = 0;
  fill([&](std::string_view bytes) {
    pending += bytes;
    if (pending.size() < piece) return;
    file.write_at(end, pending);
    end += std::ssize(pending);
    pending.clear();
  });
  file.write_at(end, pending);
}

std::string read_whole_file(const Path& path, size_t limit) {
  const File file(path, O_RDONLY);
  std::string bytes;
  std::array<char, 1 << 16> piece{};
  for (bool fits = static_cast<size_t>(file.size()) <= limit; fits; fits = bytes.size() <= limit) {
    const ssize_t got = ::read(file.descriptor(), piece.data(), piece.size());
    if (got == 0) return bytes;
    if (got < 0 && errno != EINTR) throw_file_error("read", path, errno);
    bytes.append(piece.data(), std::max<ssize_t>(got, 0));
  }
  throw InputError(
      fmt::format("{}: the file is larger than the limit of {} MB", path.string(), limit >> 20U));
}

void replace_file(const Path& from, const Path& to) {
  File(from, O_RDWR).sync();
  if (::rename(from.c_str(), to.c_str()) != 0) throw_file_error("replace", to, errno);
  // A folder that may be written but not read cannot be synced.
  const Path folder = to.has_parent_path() ? to.parent_path() : ".";
  if (::access(folder.c_str(), R_OK) == 0) File(folder, O_RDONLY).sync();
}

std::string sha256(std::string_view bytes) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(), digest.data());
  return fmt::format("{:02x}", fmt::join(digest, ""));
}

}  // namespace subray
