// The one cache of the process. It keeps tables that many points share, such as a pupil's modes. A cached
// value depends only on its key, so no result depends on what the cache holds.
#pragma once

#include <cstddef>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

namespace subray {

// The cache holds at most this much, beside its one largest value. A sweep thus keeps a single large table.
inline constexpr double cache_capacity_bytes = 64e6;

struct CacheKey {
  auto operator<=>(const CacheKey&) const = default;

  std::string_view name;  // a literal, which fixes the type of the value
  std::vector<double> numbers;
};

// The memory of a matrix, a vector of numbers, or a value that has a member `bytes`.
template <class Value>
double bytes_of(const Value& value) {
  if constexpr (requires { value.bytes(); }) {
    return value.bytes();
  } else if constexpr (requires { value.data(); }) {
    return static_cast<double>(value.size()) * sizeof(*value.data());
  } else {
    static_assert(std::is_trivially_copyable_v<Value>, "a value that owns memory needs a member `bytes`");
    return sizeof value;
  }
}

// Threads may share it. The values that were used longest ago go first. But small ones, which may have taken
// seconds to make, do not give way to large ones while they fill under a quarter of it.
class Cache {
 public:
  explicit Cache(double capacity) : capacity_(capacity) {}
  static Cache& of_process();

  // `make` runs outside the lock, so it may use the cache itself. Two threads may both run it.
  template <class Value, class Maker>
  std::shared_ptr<const Value> get(const CacheKey& key, const Maker& make) {
    if (std::shared_ptr<const void> known = find(key)) return std::static_pointer_cast<const Value>(known);
    const MakingTimer timer;
    const auto value = std::make_shared<const Value>(make());
    return std::static_pointer_cast<const Value>(insert(key, value, bytes_of(*value)));
  }
  double bytes() const;
  // How long the calling thread has spent on making values, for `subray plan` to tell set-up from other work.
  static double making_seconds();

 private:
  struct MakingTimer {
    MakingTimer();
    MakingTimer(const MakingTimer&) = delete;
    MakingTimer& operator=(const MakingTimer&) = delete;
    ~MakingTimer();

    double start;  // of the thread's clock, less the seconds that were counted before
  };

  struct Entry {
    std::shared_ptr<const void> value;
    std::multimap<double, const CacheKey*>::iterator by_size;
    std::list<const CacheKey*>::iterator by_use;
  };

  std::shared_ptr<const void> find(const CacheKey& key);
  std::shared_ptr<const void> insert(CacheKey key, std::shared_ptr<const void> value, double bytes);

  bool is_small(double bytes) const { return 256 * bytes < capacity_; }
  std::list<const CacheKey*>& uses_of(double bytes) {
    return is_small(bytes) ? small_by_use_ : large_by_use_;
  }
  void drop_oldest();

  double capacity_, bytes_ = 0, small_bytes_ = 0;
  mutable std::mutex mutex_;
  std::map<CacheKey, Entry> entries_;
  std::multimap<double, const CacheKey*> by_size_;
  std::list<const CacheKey*> small_by_use_, large_by_use_;  // the latest first
};

template <class Value, class Maker>
std::shared_ptr<const Value> cached(const CacheKey& key, const Maker& make) {
  return Cache::of_process().get<Value>(key, make);
}

// A number that no other call returns. It identifies an object in the keys of its tables.
double new_cache_identity();

}  // namespace subray
