#include "cluster/slurm.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>

#include "base/words.hpp"
#include "cluster/node.hpp"
#include "cluster/stop.hpp"
#include "formats/file.hpp"

namespace subray {
namespace {

constexpr double mebibyte = 1 << 20;

// The process that SLURM started: this one, or an ancestor.
struct SlurmTask {
  int id = static_cast<int>(std::clamp(environment_number("SLURM_TASK_PID").value_or(0), 0.0, 1e9));

  // Such as "slurmstepd: [12.0]", or "slurmstepd: [12.batch]".
  std::string parent_title() const { return process_file(parent_of(id), "cmdline"); }

  bool reads_terminal() const {
    std::error_code ignored;
    return read_symlink(Path(fmt::format("/proc/{}/fd/0", id)), ignored).string().starts_with("/dev/pts/");
  }

  // A script or a command, as against `bash -l`.
  bool has_operands() const {
    const std::string line = process_file(id, "cmdline");
    const auto words = split(line, '\0');
    return std::any_of(words.begin() + 1, words.end(),
                       [](std::string_view word) { return !word.empty() && word[0] != '-'; });
  }
};

bool in_batch_step() { return SlurmTask().parent_title().find(".batch]") != std::string::npos; }

// Only task 0 of srun --pty gets the terminal. A second srun from there inherits SLURM_PTY_PORT, but its
// tasks have none.
bool below_terminal_task() {
  const SlurmTask task;
  return environment_number("SLURM_PTY_PORT") && environment_number("SLURM_PROCID").value_or(0) == 0 &&
         task.id != ::getpid() && (task.reads_terminal() || !task.parent_title().starts_with("slurmstepd"));
}

// What a command prints, given the job's id. That of an array's last task is also the whole array's.
std::string ask_about_job(std::string_view command) {
  const auto job = environment_number("SLURM_JOB_ID"), array = environment_number("SLURM_ARRAY_JOB_ID"),
             task = environment_number("SLURM_ARRAY_TASK_ID");
  if (!job) return {};
  const std::string id =
      array && task ? fmt::format("{:.0f}_{:.0f}", *array, *task) : fmt::format("{:.0f}", *job);
  // NOLINTNEXTLINE(cert-env33-c): the command holds only our own words and digits
  FILE* stream = ::popen(fmt::format("{} {} 2>/dev/null </dev/null", command, id).c_str(), "re");
  if (stream == nullptr) return {};
  std::string answer(1U << 16U, '\0');
  answer.resize(std::fread(answer.data(), 1, answer.size(), stream));
  ::pclose(stream);
  return answer;
}

// From "KEY=300M" or "KEY=1.50G".
std::optional<double> bytes_after(std::string_view key, std::string_view text) {
  const size_t at = text.find(key);
  if (at == text.npos) return std::nullopt;
  text.remove_prefix(at + key.size());
  const size_t digits = std::min(text.find_first_not_of("0123456789."), text.size() - 1);
  const std::optional<double> number = parse_number(text.substr(0, digits));
  if (!number) return std::nullopt;
  const size_t power = std::string_view("KMGTP").find(text[digits]);
  return *number * (power == text.npos ? mebibyte : std::pow(1024, power + 1));
}

}  // namespace

int srun_copies() {
  const double tasks = environment_number("SLURM_STEP_NUM_TASKS").value_or(1);
  return tasks > 1 && !below_terminal_task() && !in_batch_step() ? static_cast<int>(std::min(tasks, 1e9)) : 1;
}

bool in_srun_shell() {
  if (!environment_number("SLURM_PTY_PORT")) return false;
  const SlurmTask task;
  return in_batch_step() || (below_terminal_task() && !(task.reads_terminal() && task.has_operands()));
}

MemoryGrant memory_grant_in_environment() {
  return {environment_number("SLURM_MEM_PER_CPU").value_or(0) * mebibyte,
          environment_number("SLURM_MEM_PER_NODE").value_or(0) * mebibyte};
}

std::optional<MemoryGrant> memory_grant_of_job() {
  const std::string job = ask_about_job("scontrol show job");
  const auto per_cpu = bytes_after("MinMemoryCPU=", job), per_node = bytes_after("MinMemoryNode=", job);
  if (!per_cpu && !per_node) return std::nullopt;
  return MemoryGrant{per_cpu.value_or(0), per_node.value_or(0)};
}

std::optional<double> slurm_time_left() {
  if (const auto end = environment_number("SLURM_JOB_END_TIME"); end && *end > 0) {
    return *end - std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
  }
  // Before version 23.02 SLURM sets no such variable.
  return parse_duration(ask_about_job("squeue -h -o %L -j"));
}

}  // namespace subray
