// The three ways in which work ends badly. They become exit codes or failed points once, at the edge.
#pragma once

#include <stdexcept>

namespace subray {

// The user can mend it: exit 2.
struct InputError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// One that names its file, line and key already.
struct LocatedError : InputError {
  using InputError::InputError;
};

// The machine let us down: exit 1.
struct SystemError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// No trustworthy number exists for this point. It is marked as failed and the sweep goes on.
struct PointError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// One that was foreseen from the sizes alone, so that a reader of keys can refuse the input instead.
struct PastLimit : PointError {
  using PointError::PointError;
};

// For a rule on input that only some points of a grid break.
template <class Action>
auto failing_point(const Action& action) {
  try {
    return action();
  } catch (const InputError& error) {
    throw PointError(error.what());
  }
}

}  // namespace subray
