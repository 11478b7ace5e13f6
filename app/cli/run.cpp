// subray run
#include "base/words.hpp"
#include "cluster/job.hpp"
#include "commands.hpp"
#include "report/job_log.hpp"

namespace subray {
namespace {

Shard read_shard(const std::string& text, bool interleave) {
  if (text.empty()) return {};
  const auto parts = split(text, '/');
  const double index = parse_number(parts.front()).value_or(-1),
               count = parse_number(parts.back()).value_or(0);
  if (parts.size() != 2 || !(index >= 0 && index < count && count <= 100'000) || index != std::floor(index) ||
      count != std::floor(count)) {
    throw InputError("--shard takes I/N with whole numbers 0 <= I < N <= 100000, not " + in_quotes(text));
  }
  return {static_cast<int64_t>(index), static_cast<int64_t>(count), interleave && count > 1};
}

double read_patience(const std::string& text) {
  const double seconds = parse_time_limit(text).value_or(0);
  if (seconds < 1)
    throw InputError("--patience takes a time of 1 s or more, such as 30s or 5m, not " + in_quotes(text));
  return seconds;
}

double read_memory(const std::string& text) {
  if (text.empty()) return infinity;
  std::string word = lower_case(text);
  if (word.ends_with('b')) word.pop_back();
  const size_t power = word.empty() ? word.npos : std::string_view("kmgt").find(word.back());
  const double number = power == word.npos ? 0 : parse_number(word.substr(0, word.size() - 1)).value_or(0);
  if (!(number > 0)) throw InputError("--memory takes a size such as 500M or 4G, not " + in_quotes(text));
  return number * std::pow(1024, power + 1);
}

// Without --output, each shard gets a file of its own.
Path output_path(const RunOptions& options, Shard shard) {
  if (!options.output.empty()) return options.output;
  const std::string part = shard.count > 1 ? fmt::format(".{}-of-{}", shard.index, shard.count) : "";
  return Path(options.sweep).stem().string() + part + ".h5";
}

}  // namespace

int run_command(World& world, const RunOptions& options) {
  const double time_limit = read_time_limit(options.time_limit), patience = read_patience(options.patience);
  const Shard shard = read_shard(options.shard, options.interleave);
  const JobRequest request{.sweep_file = options.sweep,
                           .output = output_path(options, shard),
                           .shard = shard,
                           .reuse = options.reuse,
                           .overwrite = options.overwrite,
                           .memory = read_memory(options.memory),
                           .time_limit = time_limit,
                           .patience = patience};
  JobLog log(world, request);
  return run_job(world, request, log);
}

}  // namespace subray
