// What a shell may offer for the word that is being typed.
#pragma once

#include <string>
#include <vector>

namespace subray {

struct CommandSyntax {
  struct Option {
    std::string name;
    bool takes_value;
  };

  std::string name;
  std::vector<Option> options;
  bool takes_keys;  // as SHAPE KEY=VALUE...
};

// `words` follow the program's name, and the last is unfinished. A line for each whole word that it may
// become; none where the shell should offer files.
std::string completions(const std::vector<CommandSyntax>& commands, const std::vector<std::string>& words);

}  // namespace subray
