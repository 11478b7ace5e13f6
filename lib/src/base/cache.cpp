#include "base/cache.hpp"

#include <atomic>

#include "base/thread_clock.hpp"

namespace subray {
namespace {

thread_local double seconds_in_makers = 0;

}  // namespace

// A value that is made for another one counts once, since the outer timer sets the sum last.
Cache::MakingTimer::MakingTimer() : start(thread_seconds() - seconds_in_makers) {}
Cache::MakingTimer::~MakingTimer() { seconds_in_makers = thread_seconds() - start; }
double Cache::making_seconds() { return seconds_in_makers; }

// It is never destroyed, since a cancelled thread may still use it while the process exits.
Cache& Cache::of_process() {
  static Cache& cache = *new Cache(cache_capacity_bytes);
  return cache;
}

double Cache::bytes() const {
  const std::scoped_lock guard(mutex_);
  return bytes_;
}

std::shared_ptr<const void> Cache::find(const CacheKey& key) {
  const std::scoped_lock guard(mutex_);
  const auto known = entries_.find(key);
  if (known == entries_.end()) return nullptr;
  std::list<const CacheKey*>& uses = uses_of(known->second.by_size->first);
  uses.splice(uses.begin(), uses, known->second.by_use);
  return known->second.value;
}

std::shared_ptr<const void> Cache::insert(CacheKey key, std::shared_ptr<const void> value, double bytes) {
  // The key and the nodes of the three containers.
  bytes += 400 + bytes_of(key.numbers);
  // All that can fail to allocate does so before the cache changes.
  std::list<const CacheKey*> use(1);
  std::multimap<double, const CacheKey*> size{{bytes, nullptr}};
  const std::scoped_lock guard(mutex_);
  const auto [entry, added] = entries_.try_emplace(std::move(key));
  if (!added) return entry->second.value;
  use.front() = size.begin()->second = &entry->first;
  std::list<const CacheKey*>& uses = uses_of(bytes);
  uses.splice(uses.begin(), use);
  entry->second = {value, by_size_.insert(size.extract(size.begin())), uses.begin()};
  bytes_ += bytes;
  small_bytes_ += is_small(bytes) ? bytes : 0;
  while (bytes_ - by_size_.rbegin()->first > capacity_) drop_oldest();
  return value;
}

void Cache::drop_oldest() {
  const bool drops_small = 4 * small_bytes_ > capacity_ || large_by_use_.empty();
  std::list<const CacheKey*>& uses = drops_small ? small_by_use_ : large_by_use_;
  const auto oldest = entries_.find(*uses.back());
  const double bytes = oldest->second.by_size->first;
  bytes_ -= bytes;
  small_bytes_ -= drops_small ? bytes : 0;
  by_size_.erase(oldest->second.by_size);
  uses.pop_back();
  entries_.erase(oldest);
}

double new_cache_identity() {
  static std::atomic<long> count = 0;
  return static_cast<double>(++count);
}

}  // namespace subray
