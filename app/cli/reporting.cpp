// Standard output, the log, and exit codes.
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <cstdio>
#include <set>
#include <system_error>

#include "base/errors.hpp"
#include "commands.hpp"
#include "config/key_table.hpp"
#include "formats/hdf5/labelled.hpp"
#include "report/progress.hpp"
#include "startup.hpp"

namespace subray {
namespace {

// Progress is stamped with the time; warnings and errors begin as a compiler's do.
class LinePrefix final : public spdlog::custom_flag_formatter {
 public:
  void format(const spdlog::details::log_msg& message, const std::tm& /*time*/,
              spdlog::memory_buf_t& line) override {
    if (message.level < spdlog::level::warn) {
      const std::tm time = spdlog::details::os::localtime();
      fmt::format_to(std::back_inserter(line), "[{:02}:{:02}:{:02}]", time.tm_hour, time.tm_min, time.tm_sec);
    } else {
      fmt::format_to(std::back_inserter(line),
                     "subray: {}:", message.level == spdlog::level::warn ? "warning" : "error");
    }
  }
  std::unique_ptr<custom_flag_formatter> clone() const override { return std::make_unique<LinePrefix>(); }
};

}  // namespace

void start_logging(bool quiet, bool verbose) {
  auto formatter = std::make_unique<spdlog::pattern_formatter>();
  formatter->add_flag<LinePrefix>('*').set_pattern("%* %v");

  spdlog::set_default_logger(
      std::make_shared<spdlog::logger>("subray", std::make_shared<spdlog::sinks::stderr_sink_mt>()));
  spdlog::set_formatter(std::move(formatter));
  spdlog::set_level(quiet ? spdlog::level::warn : verbose ? spdlog::level::debug : spdlog::level::info);
}

void log_warning(const std::string& warning) {
  ProgressDisplay::clear();
  spdlog::warn("{}", warning);
}

void log_warnings(const std::vector<std::string>& warnings) {
  static std::set<std::string> logged;
  for (const std::string& warning : warnings) {
    if (logged.insert(warning).second) log_warning(warning);
  }
}

int exit_code_for(const std::exception_ptr& failure) {
  const auto logged = [](const char* words, std::string_view note, int code) {
    spdlog::error("{}{}", words, note);
    return code;
  };
  try {
    std::rethrow_exception(failure);
  } catch (const PointError& error) {
    return logged(error.what(), "", failed_points);
  } catch (const InputError& error) {
    return logged(error.what(), "", bad_input);
  } catch (const std::bad_alloc&) {
    return logged("out of memory", under_memory_limit(), system_failure);
  } catch (const std::system_error& error) {
    // A thread without room for its stack throws this.
    return logged(error.what(), under_memory_limit(), system_failure);
  } catch (const std::exception& error) {
    return logged(error.what(), "", system_failure);
  }
}

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) return;
  throw SystemError("cannot write to standard output: " + std::generic_category().message(errno));
}

std::string version_text() { return fmt::format("subray {}\n{}", program_version(), library_versions()); }

std::string keys_text() { return key_help(); }

}  // namespace subray
