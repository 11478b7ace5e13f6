#include "store/journal.hpp"

#include <fmt/format.h>
#include <xxhash.h>

#include <algorithm>

#include "formats/packing.hpp"

namespace subray {
namespace {

constexpr std::string_view journal_mark = "subray journal\n\n";
constexpr int64_t head_bytes = 136;
constexpr size_t identity_bytes = 64;
constexpr uint64_t replacing_flag = 1, interleaved_flag = 2;

}  // namespace

std::optional<JournalHead> Journal::read_head(const File& file) {
  std::string bytes(head_bytes, '\0');
  if (file.read_at(0, bytes.data(), bytes.size()) < bytes.size()) return std::nullopt;
  std::string_view rest = bytes, last = rest.substr(head_bytes - 8);
  if (unpack<uint64_t>(last) != XXH64(bytes.data(), head_bytes - 8, 0)) return std::nullopt;
  unpack_bytes(rest, journal_mark.size());
  if (unpack<int64_t>(rest) > journal_version)
    throw InputError(file.path().string() + " needs a newer subray");
  Assignment assignment{std::string(unpack_bytes(rest, identity_bytes)),
                        {unpack<int64_t>(rest), unpack<int64_t>(rest)},
                        unpack<int64_t>(rest),
                        unpack<int64_t>(rest)};
  const auto flags = unpack<uint64_t>(rest);
  assignment.shard.interleaved = (flags & interleaved_flag) != 0;
  return JournalHead{std::move(assignment), (flags & replacing_flag) != 0};
}

Journal::Journal(File file, std::string_view identity)
    : file_(std::move(file)), codec_(identity), end_(head_bytes) {
  scan();
}

void Journal::scan() {
  const int64_t size = file_.size();
  for (int64_t at = head_bytes; at < size;) {
    RecordHead head;
    const bool plausible = file_.read_at(at, reinterpret_cast<char*>(&head), sizeof head) == sizeof head &&
                           head.mark == RecordHead::mark_value && head.payload_bytes < size - at;
    buffer_.resize(plausible ? sizeof head + head.payload_bytes : 0);
    buffer_.resize(file_.read_at(at, buffer_.data(), buffer_.size()));
    if (const std::optional<Record> record = codec_.verified(buffer_)) {
      if (record->head.failed == 0 || record->payload != out_of_memory_reason) enter(*record, at);
      end_ = at += std::ssize(buffer_);
    } else {
      const int64_t next = next_mark(at + 1, size);
      damaged_ += next - at;
      at = next;
    }
  }
}

int64_t Journal::next_mark(int64_t from, int64_t size) const {
  std::string mark, window(1U << 16U, '\0');
  pack(mark, RecordHead::mark_value);
  for (; from < size; from += std::ssize(window) - std::ssize(mark)) {
    const size_t found =
        std::string_view(window.data(), file_.read_at(from, window.data(), window.size())).find(mark);
    if (found != std::string::npos) return std::min(size, from + static_cast<int64_t>(found));
  }
  return size;
}

void Journal::enter(const Record& record, int64_t offset) {
  const Range points = record.head.points;
  const int64_t before = finished_.size();
  finished_.insert(points);
  const int64_t added = finished_.size() - before;
  if (added == 0) return;
  (record.head.failed != 0 ? tally_.failed : tally_.done) += added;
  if (record.head.failed != 0) ++tally_.reasons[std::string(record.payload)];
  entries_.push_back({offset, static_cast<int32_t>(points.first), static_cast<int32_t>(points.count),
                      static_cast<uint32_t>(sizeof(RecordHead) + record.payload.size())});
  sorted_ = false;
}

void Journal::start(const JournalHead& head) {
  const Shard shard = head.assignment.shard;
  std::string bytes(journal_mark);
  pack(bytes, journal_version);
  bytes += std::string(head.assignment.identity).append(identity_bytes, ' ').substr(0, identity_bytes);
  pack(bytes, shard.index);
  pack(bytes, shard.count);
  pack(bytes, head.assignment.sweep_points);
  pack(bytes, head.assignment.points);
  pack(bytes, (head.replacing ? replacing_flag : 0) | (shard.interleaved ? interleaved_flag : 0));
  pack(bytes, uint64_t{XXH64(bytes.data(), bytes.size(), 0)});
  file_.write_at(0, bytes);
  file_.truncate(end_);
}

std::optional<std::string> Journal::without_repeats(std::string_view records) const {
  bool repeats = false;
  for (std::string_view rest = records; !rest.empty() && !repeats;) {
    const Range points = take_record(rest).head.points;
    repeats = finished_.missing(points) != std::vector{points};
  }
  if (!repeats) return std::nullopt;
  std::string trimmed;
  while (!records.empty()) {
    const Record record = take_record(records);
    for (const Range gap : finished_.missing(record.head.points)) codec_.append_part(trimmed, record, gap);
  }
  return trimmed;
}

void Journal::append(std::string_view records) {
  file_.write_at(end_, records);
  while (!records.empty()) {
    const Record record = take_record(records);
    enter(record, end_);
    end_ += static_cast<int64_t>(sizeof(RecordHead) + record.payload.size());
  }
}

void Journal::append(const Slab& slab, OutOfMemory rule) {
  buffer_.clear();
  for (const Range gap : finished_.missing(slab.points)) {
    const int64_t end = gap.end() - slab.points.first;
    for (int64_t k = gap.first - slab.points.first, next = 0; k < end; k = next) {
      for (next = k + 1; slab.status[k] == done && next < end && slab.status[next] == done;) ++next;
      if (slab.status[k] == failed &&
          (rule == OutOfMemory::stays_failed || slab.reasons.at(k) != out_of_memory_reason))
        codec_.append_failure(buffer_, slab.points.first + k, slab.reasons.at(k));
      if (slab.status[k] != done) continue;
      codec_.append_rows(buffer_, {slab.points.first + k, next - k},
                         std::span(slab.rows).subspan(k * slab.width, (next - k) * slab.width));
    }
  }
  append(buffer_);
}

void Journal::sync_in_background() {
  if (syncing_.valid()) {
    if (syncing_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return;
    syncing_.get();
  }
  syncing_ = std::async(std::launch::async, [this] { file_.sync(); });
}

void Journal::sync() {
  if (syncing_.valid()) syncing_.get();
  file_.sync();
}

void Journal::fill(Slab& slab) {
  if (!sorted_) std::ranges::sort(entries_, {}, &Entry::first);
  sorted_ = true;
  auto entry = std::ranges::lower_bound(entries_, slab.points.first, {}, &Entry::first);
  while (entry != entries_.begin() && std::prev(entry)->first + std::prev(entry)->count > slab.points.first)
    --entry;
  for (; entry != entries_.end() && entry->first < slab.points.end(); ++entry) {
    const int64_t first = std::max<int64_t>(entry->first, slab.points.first),
                  position = first - slab.points.first;
    const int64_t count = std::min<int64_t>(entry->first + entry->count, slab.points.end()) - first;
    buffer_.resize(entry->bytes);
    buffer_.resize(file_.read_at(entry->offset, buffer_.data(), buffer_.size()));
    const std::optional<Record> record = codec_.verified(buffer_);
    const auto has_width = [&](int64_t width) {
      return std::ssize(record->payload) == 8 * width * entry->count;
    };
    if (!record || (record->head.failed == 0 && !has_width(slab.width) &&
                    std::ranges::none_of(slab.stored_widths, has_width))) {
      throw SystemError(fmt::format("{} was damaged during the run", file_.path().string()));
    }
    std::fill_n(&slab.status[position], count, record->head.failed != 0 ? failed : done);
    if (record->head.failed != 0) {
      slab.reasons[position] = record->payload;
      continue;
    }
    // The row of an earlier release is shorter, and lacks the numbers that came since.
    const int64_t row_bytes = std::ssize(record->payload) / entry->count;
    for (int64_t k = 0; k < count; ++k) {
      double* row = &slab.rows[(position + k) * slab.width];
      std::memcpy(row, &record->payload[(first - entry->first + k) * row_bytes], row_bytes);
      std::fill(row + row_bytes / 8, row + slab.width, not_a_number);
    }
  }
}

}  // namespace subray
