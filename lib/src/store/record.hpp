// Finished points as workers send them and the journal keeps them. docs/formats.md has the bytes.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "grid/point_set.hpp"

namespace subray {

struct RecordHead {
  static constexpr uint64_t mark_value = 0x7ff8'7962'7573'a5c3;  // as a double, a NaN that no result holds

  uint64_t mark = mark_value;
  uint64_t checksum = 0;  // of all that follows, the payload included
  Range points;
  uint32_t failed = 0;  // if so, the payload is the reason; otherwise the points' rows
  uint32_t payload_bytes = 0;
};

struct Record {
  RecordHead head;
  std::string_view payload;
};

// Checksums are seeded with the sweep's identity, so a record of another sweep never passes.
class RecordCodec {
 public:
  explicit RecordCodec(std::string_view identity);

  // As several records if it is long, so that damage to one loses little.
  void append_rows(std::string& bytes, Range points, std::span<const double> rows) const;
  void append_failure(std::string& bytes, int64_t point, std::string_view reason) const;
  // Some of the points of a record.
  void append_part(std::string& bytes, const Record& record, Range points) const;

  // The record that `bytes` begins with, if it is whole and undamaged.
  std::optional<Record> verified(std::string_view bytes) const;

 private:
  void append(std::string& bytes, RecordHead head, std::string_view payload) const;

  uint64_t seed_;
};

// Takes the first record off bytes that need no checking.
Record take_record(std::string_view& bytes);

}  // namespace subray
