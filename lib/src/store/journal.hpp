// The file that finished points go to as they arrive. It is only ever appended to, and each record has a
// checksum, so whatever a kill or a disk does to it loses only the records that were hit.
#pragma once

#include <future>

#include "store/layout.hpp"
#include "store/record.hpp"

namespace subray {

struct JournalHead {
  Assignment assignment;
  // Begun with --overwrite: an older result may still stand in its place.
  bool replacing = false;
};

// What becomes of points that failed for lack of memory.
enum class OutOfMemory { stays_failed, try_again };

class Journal {
 public:
  // Returns nullopt if the head is damaged. Throws InputError for a journal from a newer release.
  static std::optional<JournalHead> read_head(const File& file);

  // Finds the undamaged records of this sweep, and changes nothing. Points that ran out of memory are pending
  // again.
  Journal(File file, std::string_view identity);

  // Makes it ready for appending.
  void start(const JournalHead& head);
  // The records less the points that are finished already, or nullopt if there is no such point among them.
  std::optional<std::string> without_repeats(std::string_view records) const;
  // Their points must be new.
  void append(std::string_view records);
  void append(const Slab& slab, OutOfMemory rule);
  // Begins a sync without waiting for it, and throws if the one before failed.
  void sync_in_background();
  void sync();

  // Puts the finished points into a slab. Throws SystemError if one has been damaged since it was written.
  void fill(Slab& slab);

  const PointSet& finished() const { return finished_; }
  const Tally& tally() const { return tally_; }
  int64_t bytes() const { return end_; }
  int64_t damaged_bytes() const { return damaged_; }

 private:
  struct Entry {
    int64_t offset;
    int32_t first, count;
    uint32_t bytes;
  };

  void scan();
  int64_t next_mark(int64_t from, int64_t size) const;
  void enter(const Record& record, int64_t offset);

  File file_;
  RecordCodec codec_;
  int64_t end_ = 0, damaged_ = 0;
  std::vector<Entry> entries_;
  bool sorted_ = true;
  PointSet finished_;
  Tally tally_;
  std::string buffer_;
  std::future<void> syncing_;
};

}  // namespace subray
