#include "cluster/stop.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <csignal>
#include <thread>

#include "base/errors.hpp"
#include "base/numbers.hpp"
#include "base/words.hpp"
#include "cluster/node.hpp"
#include "cluster/slurm.hpp"

namespace subray {
namespace {

const auto program_start = std::chrono::steady_clock::now();
std::atomic<int> caught_signal = 0;

std::atomic<bool> caught_interrupt = false;

void note_signal(int number) {
  caught_signal = number;
  if (number == SIGINT) caught_interrupt = true;
}

}  // namespace

std::optional<double> parse_duration(std::string_view text) {
  text = trim(text);
  if (text.find_first_not_of("0123456789.:-") != text.npos) return std::nullopt;
  const auto days = split(text, '-'), parts = split(days.back(), ':');
  if (days.size() > 2 || parts.size() > 3 || (days.size() == 2 && parts.size() != 3)) return std::nullopt;
  double seconds = 0;
  for (const std::string_view part : parts)
    seconds = 60 * seconds + parse_number(part).value_or(not_a_number);
  if (days.size() == 2) seconds += 86400 * parse_number(days[0]).value_or(not_a_number);
  return seconds >= 0 ? std::optional(seconds) : std::nullopt;
}

std::optional<double> parse_time_limit(std::string_view text) {
  if (const std::optional<double> seconds = parse_duration(text)) return seconds;
  constexpr auto units =
      std::to_array<std::pair<std::string_view, double>>({{"d,day,days", 86400},
                                                          {"h,hr,hrs,hour,hours", 3600},
                                                          {"m,min,mins,minute,minutes", 60},
                                                          {"s,sec,secs,second,seconds", 1}});
  std::string rest = lower_case(trim(text));
  std::optional<double> seconds;
  for (const auto& [names, length] : units) {
    const size_t unit = rest.find_first_not_of("0123456789."), end = rest.find_first_of("0123456789.", unit);
    if (unit == rest.npos) break;
    if (std::ranges::count(split(names, ','), trim(std::string_view(rest).substr(unit, end - unit))) == 0)
      continue;
    const std::optional<double> number = parse_number(rest.substr(0, unit));
    if (!number) return std::nullopt;
    seconds = seconds.value_or(0) + *number * length;
    rest.erase(0, end);
  }
  return rest.empty() ? seconds : std::nullopt;
}

double read_time_limit(const std::string& text) {
  const double seconds = text.empty() ? infinity : parse_time_limit(text).value_or(0);
  if (seconds <= 0)
    throw InputError("--time-limit takes a time above 0, such as 1h30m or [[HH:]MM:]SS, not " +
                     in_quotes(text));
  return seconds;
}

double elapsed_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - program_start).count();
}

void catch_stop_signals() {
  struct sigaction action = {};
  action.sa_flags = SA_RESTART;
  action.sa_handler = note_signal;
  for (const int number : {SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU}) ::sigaction(number, &action, nullptr);
  action.sa_handler = SIG_IGN;
  for (const int number : {SIGPIPE, SIGXFSZ}) ::sigaction(number, &action, nullptr);
}

const char* stop_signal() {
  switch (caught_signal) {
    case 0:
      return nullptr;
    case SIGINT:
      return "SIGINT";
    case SIGTERM:
      return "SIGTERM";
    case SIGUSR1:
      return "SIGUSR1";
    default:
      return "a signal";
  }
}

const std::atomic<bool>& interrupted() { return caught_interrupt; }

Deadline::Deadline(double limit) : limit_(limit), job_end_(std::make_shared<std::atomic<double>>(infinity)) {
  if (!environment_number("SLURM_JOB_ID") && !environment_number("SLURM_JOB_END_TIME")) return;
  std::thread([end = job_end_] {
    // The margin is for the job script to requeue itself.
    if (const auto left = slurm_time_left()) *end = elapsed_seconds() + *left - std::min(30.0, *left / 4);
  }).detach();
}

std::optional<std::string> Deadline::reason(double publishing) const {
  if (const char* name = stop_signal()) return name;
  const double now = elapsed_seconds(), ready = now + std::min(publishing, now);
  if (ready >= limit_) return "the time limit";
  if (ready >= *job_end_) return "the SLURM job's time limit";
  return std::nullopt;
}

}  // namespace subray
