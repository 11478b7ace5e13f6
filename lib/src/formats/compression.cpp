#include "formats/compression.hpp"

#include <bzlib.h>
#include <fmt/format.h>
#include <zlib.h>

#include <array>
#include <memory>

#include "base/errors.hpp"

namespace subray {
namespace {

constexpr size_t max_plain_bytes = size_t{1} << 29U;

bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b"); }

// The signature is letters, so the mark of the first block, or of the end, must follow.
bool is_bzip2(std::string_view bytes) {
  return bytes.starts_with("BZh") && bytes.size() >= 10 &&
         (bytes.substr(4, 6) == "1AY&SY" || bytes.substr(4, 6) == "\x17rE8P\x90");
}

// Moves one member from the front of `bytes` to the end of `plain`, and returns the library's last state.
// Both libraries have streams of the same form, and 0 for "go on".
template <class Stream, class Step>
int drain_member(Stream& stream, std::string_view& bytes, std::string& plain, const Step& step) {
  using Bytes = decltype(stream.next_out);
  stream.next_in = reinterpret_cast<Bytes>(const_cast<char*>(bytes.data()));
  stream.avail_in = static_cast<unsigned>(bytes.size());
  std::array<char, 1 << 14> piece;
  int state = 0;
  for (bool hungry = false; state == 0 && !hungry && plain.size() <= max_plain_bytes;) {
    stream.next_out = reinterpret_cast<Bytes>(piece.data());
    stream.avail_out = piece.size();
    state = step();
    plain.append(piece.data(), piece.size() - stream.avail_out);
    hungry = stream.avail_in == 0 && stream.avail_out > 0;
  }
  bytes.remove_prefix(bytes.size() - stream.avail_in);
  return state;
}

bool gzip_member(std::string_view& bytes, std::string& plain) {
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> guard(&stream, inflateEnd);
  return drain_member(stream, bytes, plain, [&] { return inflate(&stream, Z_NO_FLUSH); }) == Z_STREAM_END;
}

bool bzip2_member(std::string_view& bytes, std::string& plain) {
  bz_stream stream{};
  if (BZ2_bzDecompressInit(&stream, 0, 0) != BZ_OK) throw std::bad_alloc();
  const std::unique_ptr<bz_stream, int (*)(bz_stream*)> guard(&stream, BZ2_bzDecompressEnd);
  return drain_member(stream, bytes, plain, [&] { return BZ2_bzDecompress(&stream); }) == BZ_STREAM_END;
}

}  // namespace

std::optional<Decompressed> decompress(std::string_view bytes, const std::string& file) {
  const bool gzip = is_gzip(bytes);
  if (!gzip && !is_bzip2(bytes)) return std::nullopt;
  const char* format = gzip ? "gzip" : "bzip2";
  Decompressed result;
  for (bool first = true; !bytes.empty(); first = false) {
    const bool whole = gzip ? gzip_member(bytes, result.bytes) : bzip2_member(bytes, result.bytes);
    if (result.bytes.size() > max_plain_bytes)
      throw InputError(fmt::format("{}: the {} file unpacks to more than the limit of 512 MB", file, format));
    if (!whole) throw InputError(fmt::format("{}: the {} file is damaged or cut short", file, format));
    if (first) result.first_member = result.bytes.size();
    // Tapes pad with zeros, and transfers add a line end.
    bytes.remove_prefix(std::min(bytes.find_first_not_of(std::string_view("\0\r\n", 3)), bytes.size()));
  }
  return result;
}

}  // namespace subray
