#include "store/record.hpp"

#include <xxhash.h>

#include "formats/packing.hpp"

namespace subray {
namespace {

constexpr size_t checked_from = offsetof(RecordHead, points);
constexpr int64_t record_values = 16384;

static_assert(sizeof(RecordHead) == 40, "the journal's format is fixed");

}  // namespace

RecordCodec::RecordCodec(std::string_view identity) : seed_(XXH64(identity.data(), identity.size(), 0)) {}

void RecordCodec::append(std::string& bytes, RecordHead head, std::string_view payload) const {
  const size_t start = bytes.size();
  head.payload_bytes = static_cast<uint32_t>(payload.size());
  pack(bytes, head);
  bytes += payload;
  head.checksum = XXH64(bytes.data() + start + checked_from, bytes.size() - start - checked_from, seed_);
  std::memcpy(bytes.data() + start, &head, sizeof head);
}

void RecordCodec::append_rows(std::string& bytes, Range points, std::span<const double> rows) const {
  const int64_t width = std::ssize(rows) / points.count, step = std::max<int64_t>(1, record_values / width);
  for (int64_t done = 0; done < points.count; done += step) {
    const Range part{points.first + done, std::min(step, points.count - done)};
    const auto values = rows.subspan(done * width, part.count * width);
    append(bytes, {.points = part}, {reinterpret_cast<const char*>(values.data()), values.size_bytes()});
  }
}

void RecordCodec::append_failure(std::string& bytes, int64_t point, std::string_view reason) const {
  append(bytes, {.points = {point, 1}, .failed = 1}, reason);
}

void RecordCodec::append_part(std::string& bytes, const Record& record, Range points) const {
  const Range whole = record.head.points;
  const size_t point_bytes = record.payload.size() / whole.count;
  append(bytes, {.points = points, .failed = record.head.failed},
         record.payload.substr((points.first - whole.first) * point_bytes, points.count * point_bytes));
}

std::optional<Record> RecordCodec::verified(std::string_view bytes) const {
  if (bytes.size() < sizeof(RecordHead)) return std::nullopt;
  std::string_view rest = bytes;
  const auto head = unpack<RecordHead>(rest);
  if (head.mark != RecordHead::mark_value || head.payload_bytes > rest.size() ||
      head.checksum !=
          XXH64(bytes.data() + checked_from, sizeof head - checked_from + head.payload_bytes, seed_)) {
    return std::nullopt;
  }
  return Record{head, rest.substr(0, head.payload_bytes)};
}

Record take_record(std::string_view& bytes) {
  const auto head = unpack<RecordHead>(bytes);
  return {head, unpack_bytes(bytes, head.payload_bytes)};
}

}  // namespace subray
