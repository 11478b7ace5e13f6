#include "store/result_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include "store/result_writer.hpp"

namespace subray {
namespace {

Path beside(const Path& path, const char* ending) { return path.string() + ending; }

Path followed(Path path) {
  std::error_code ignored;
  for (int links = 0; links < 40 && is_symlink(path, ignored); ++links)
    path = path.parent_path() / read_symlink(path);
  return path;
}

bool same_work(const Assignment& one, const Assignment& other) {
  return one.identity == other.identity && one.shard == other.shard;
}

[[noreturn]] void refuse_other_work(const Path& path, const Assignment& found, const Assignment& wanted) {
  if (found.identity == wanted.identity && found.shard.index == wanted.shard.index &&
      found.shard.count == wanted.shard.count) {
    throw InputError(fmt::format(
        "{0} holds shard {1}/{2} as cut {3} --interleave, which has other points; go on {3} that flag, or "
        "pass --overwrite and compute all the shards again",
        path.string(), found.shard.index, found.shard.count, found.shard.interleaved ? "with" : "without"));
  }
  const std::string what =
      found.identity != wanted.identity ? "a different sweep, or this one with other input files"
      : found.shard.count == 1
          ? "the whole of this sweep"
          : fmt::format("shard {}/{} of this sweep", found.shard.index, found.shard.count);
  throw InputError(
      fmt::format("{} exists and holds {}; choose another output, or pass --overwrite", path.string(), what));
}

}  // namespace

Path writable_path(const Path& path) {
  Path target = followed(path);
  std::error_code ignored;
  if (!target.has_filename() || (exists(target, ignored) && !is_regular_file(target, ignored))) {
    throw InputError(fmt::format(
        "cannot write {}: it is {}", path.string(),
        !target.has_filename() || is_directory(target, ignored) ? "a directory" : "not a regular file"));
  }
  const Path folder = target.has_parent_path() ? target.parent_path() / "" : ".";
  if (::access(folder.c_str(), W_OK | X_OK) != 0) throw_file_error("write", path, errno);
  if (::access(beside(target, ".journal").c_str(), F_OK) != 0 && errno == ENAMETOOLONG)
    throw_file_error("write", path, errno);
  return target;
}

void write_aside(const Path& path, const std::function<void(const Path&)>& write) {
  const Path aside = beside(path, ".tmp");
  try {
    write(aside);
    replace_file(aside, path);
  } catch (const std::exception& error) {
    ::unlink(aside.c_str());
    throw SystemError(fmt::format("cannot write {}: {}", path.string(), error.what()));
  }
}

ResultFile::ResultFile(const Path& path, const Layout& layout, Assignment assignment, const PointSet& own,
                       bool overwrite)
    : path_(followed(path)), layout_(layout), assignment_(std::move(assignment)) {
  const Path journal_path = beside(path_, ".journal");
  std::error_code ignored;
  const auto is_complete = [&](const std::unique_ptr<ResultReader>& result) {
    if (!result || result->counts().finished() < result->assignment().points) return false;
    if (Tally tally = result->tally(); !tally.ran_out_of_memory()) complete_ = std::move(tally);
    return complete_.has_value();
  };
  // A complete result with nothing beside it needs no right to write.
  if (!overwrite && is_regular_file(path_, ignored) && !exists(journal_path, ignored) &&
      !exists(beside(path_, ".lock"), ignored) && is_complete(own_result(false))) {
    return;
  }
  lock_.emplace(writable_path(path));

  const std::optional<File> old = File::open_if_present(journal_path, O_RDONLY);
  const std::optional<JournalHead> head = old ? Journal::read_head(*old) : std::nullopt;
  const bool ours = head && same_work(head->assignment, assignment_);
  if (head && !ours && !overwrite) refuse_other_work(journal_path, head->assignment, assignment_);
  // --overwrite starts afresh, unless it finds that same command's own unfinished work.
  const bool continuing = ours && head->replacing, replacing = overwrite || continuing;
  const std::unique_ptr<ResultReader> result =
      replacing || !exists(path_, ignored) ? nullptr : own_result(ours);
  ::unlink(beside(path_, ".tmp").c_str());
  if (is_complete(result) || (overwrite && !continuing)) ::unlink(journal_path.c_str());
  if (complete_) return;

  journal_.emplace(File(journal_path, O_RDWR | O_CREAT), assignment_.identity);
  // Where the head is damaged, only the points themselves can tell.
  for (const Range others : own.missing({0, assignment_.sweep_points})) {
    if (journal_->finished().missing(others) == std::vector{others}) continue;
    throw InputError(fmt::format(
        "{} holds points of another shard, or of the other cut; check --shard and --interleave, or pass "
        "--overwrite",
        journal_path.string()));
  }
  journal_->start({assignment_, replacing});
  if (result) import(*result, OutOfMemory::try_again);
}

// Null for a damaged file that the journal can replace.
std::unique_ptr<ResultReader> ResultFile::own_result(bool journal_is_ours) const {
  std::unique_ptr<ResultReader> result;
  const auto refusal = [](const InputError& error) {
    return InputError(fmt::format("{}; choose another output, or pass --overwrite", error.what()));
  };
  try {
    result = std::make_unique<ResultReader>(path_);
  } catch (const UnreadableResult& error) {
    if (journal_is_ours && h5::has_signature(path_)) return nullptr;
    throw refusal(error);
  } catch (const InputError& error) {
    throw refusal(error);
  }
  if (!same_work(result->assignment(), assignment_))
    refuse_other_work(path_, result->assignment(), assignment_);
  return result;
}

void ResultFile::import(const ResultReader& reader, OutOfMemory rule) {
  const auto has_news = [&](const Slab& slab) {
    return std::ranges::any_of(journal_->finished().missing(slab.points), [&](Range gap) {
      const auto first = slab.status.begin() + (gap.first - slab.points.first);
      return std::count(first, first + gap.count, pending) < gap.count;
    });
  };
  for (const GridLayout& grid : reader.layout().grids) {
    reader.scan(grid, has_news, [&](const Slab& slab) { journal_->append(slab, rule); });
  }
}

void ResultFile::publish() {
  if (!finished()) journal_->sync();
  write_aside(path_, [&](const Path& aside) {
    write_result(aside, layout_, assignment_, [&](Slab& slab) { journal_->fill(slab); });
  });
  if (finished()) ::unlink(beside(path_, ".journal").c_str());
}

Progress read_progress(const Path& path) {
  const Path target = followed(path);
  std::optional<Progress> journalled;
  bool replacing = false;
  if (std::optional<File> file = File::open_if_present(beside(target, ".journal"), O_RDONLY)) {
    if (const std::optional<JournalHead> head = Journal::read_head(*file)) {
      journalled = {head->assignment, Journal(std::move(*file), head->assignment.identity).tally()};
      replacing = head->replacing;
    }
  }
  try {
    const ResultReader reader(target);
    if (!journalled || (!replacing && reader.counts().finished() > journalled->tally.finished()))
      return {reader.assignment(), reader.tally()};
  } catch (const InputError&) {
    if (!journalled) throw;
  }
  return std::move(*journalled);
}

}  // namespace subray
