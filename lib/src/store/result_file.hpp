// A result file in the making: FILE.h5, with FILE.h5.journal, .lock and .tmp beside it until it is complete.
#pragma once

#include "store/journal.hpp"
#include "store/lock.hpp"
#include "store/result_reader.hpp"

namespace subray {

class ResultFile {
 public:
  // Takes up whatever an earlier run of this assignment left. Throws InputError, and changes nothing, if the
  // path cannot be written or holds something else that `overwrite` does not give up. `own` has the
  // assignment's points.
  ResultFile(const Path& path, const Layout& layout, Assignment assignment, const PointSet& own,
             bool overwrite);

  // The tally of a result that was complete before, with no point to try again. There is no journal then.
  const std::optional<Tally>& already_complete() const { return complete_; }

  Journal& journal() { return *journal_; }
  bool finished() const { return journal_->finished().size() >= assignment_.points; }

  // Adds the finished points of another file of this sweep.
  void import(const ResultReader& reader, OutOfMemory rule);

  // Replaces the result file with what the journal holds, and removes the journal if that is everything.
  void publish();

 private:
  std::unique_ptr<ResultReader> own_result(bool journal_is_ours) const;

  Path path_;
  const Layout& layout_;
  Assignment assignment_;
  std::optional<WriterLock> lock_;
  std::optional<Journal> journal_;
  std::optional<Tally> complete_;
};

// With links followed. Throws InputError if a file cannot be put there.
Path writable_path(const Path& path);

// Has `write` make the file under another name, and renames it when it is whole.
void write_aside(const Path& path, const std::function<void(const Path&)>& write);

// How far a run has come, from its journal if it has one. Disturbs no running job.
struct Progress {
  Assignment assignment;
  Tally tally;
};

Progress read_progress(const Path& path);

}  // namespace subray
