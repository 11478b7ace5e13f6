// What a step of a calculation will take. A method chooses its nodes and orders as it does for the
// calculation itself, and counts the operations on them. Only runtime/ turns those counts into seconds.
#pragma once

#include <algorithm>

namespace subray {

struct Work {
  Work operator+(const Work& other) const {
    return {values + other.values, products + other.products, factorings + other.factorings};
  }
  Work operator*(double times) const { return {times * values, times * products, times * factorings}; }

  double values = 0;      // numbers that are made one by one, as in a step of a recurrence
  double products = 0;    // multiplications within products of real matrices
  double factorings = 0;  // the sum of n³ over symmetric eigenproblems of order n, or as much work
};

struct Plan {
  // Adds a step that follows these.
  Plan& operator+=(const Plan& later) {
    work = work + later.work;
    table_work = table_work + later.table_work;
    held = std::max(held, later.held);
    kept += later.kept;
    tables += later.tables;
    largest_table = std::max(largest_table, later.largest_table);
    return *this;
  }
  Plan operator+(const Plan& later) const { return Plan(*this) += later; }
  // For each of several colours or rounds. They share the work on the pupil's tables.
  Plan operator*(double times) const {
    return {work * times, held, times * kept, table_work, times * tables, largest_table};
  }
  // For choosing between two routes, with fixed weights: a value takes about 32 products, and a factoring 8.
  double operations() const {
    const Work all = work + table_work;
    return 32 * all.values + all.products + 8 * all.factorings;
  }
  // A table of this many doubles for the cache, with the scratch that making it takes.
  static Plan for_table(Work work, double size, double scratch = 0) {
    return {{}, scratch, 0, work, size, size};
  }

  Work work = {};
  // Memory is counted in doubles. The first is freed when the step ends, and the second when the point does.
  double held = 0, kept = 0;
  // The points that share a pupil make its tables once.
  Work table_work = {};
  double tables = 0, largest_table = 0;
};

template <class Integer>
constexpr double as_double(Integer count) {
  return static_cast<double>(count);
}

}  // namespace subray
