#include "cluster/calculator.hpp"

#include <pthread.h>

#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

#include "grid/point_solver.hpp"
#include "linalg/blas_runtime.hpp"
#include "store/record.hpp"
#include "store/slab.hpp"

namespace subray {
namespace {

using Clock = std::chrono::steady_clock;

// Well inside the one second of finished work that a kill may lose.
constexpr std::chrono::milliseconds delivery_interval{400};
constexpr size_t delivery_values = size_t{1} << 17U;
constexpr size_t max_waiting_values = 16 * delivery_values;

}  // namespace

struct Calculator::Shared {
  // Consecutive points of one grid, or one failed point.
  struct Piece {
    Range points;
    size_t values = 0;
    std::string failure;
  };

  std::shared_ptr<const Sweep> sweep;
  std::mutex mutex;
  std::condition_variable to_thread, to_owner;
  std::vector<Range> batch;
  bool batch_done = false, closing = false;
  std::vector<Piece> pieces;
  std::vector<double> rows, taken_rows;

  // Only the thread touches these.
  const Grid* grid = nullptr;
  std::optional<PointSolver> solver;
  const std::vector<double>* row = nullptr;

  bool due() const { return batch_done || rows.size() + 16 * pieces.size() >= delivery_values; }

  // Sets `row`, or gives the reason why not.
  std::string compute(int64_t index) {
    try {
      if (!solver || index < grid->first || index >= grid->first + grid->points) {
        grid = &sweep->grids[sweep->grid_of(index)];
        solver.emplace(*grid);
      }
      row = &solver->row(index - grid->first);
      return {};
    } catch (const std::bad_alloc&) {
      // It frees what the solver holds, some of which may be half made.
      solver.reset();
      return out_of_memory_reason;
    } catch (const std::exception& error) {
      return error.what();
    }
  }

  // False once the calculator is closing.
  bool finish_point(int64_t index) {
    std::string failure = compute(index);
    std::unique_lock guard(mutex);
    if (!failure.empty()) {
      pieces.push_back({{index, 1}, 0, std::move(failure)});
    } else {
      const bool joins = !pieces.empty() && pieces.back().values > 0 && pieces.back().points.end() == index &&
                         index != grid->first;
      if (!joins) pieces.push_back({{index, 0}, 0, {}});
      ++pieces.back().points.count;
      pieces.back().values += row->size();
      rows.insert(rows.end(), row->begin(), row->end());
    }
    if (due()) to_owner.notify_one();
    to_thread.wait(guard, [&] { return closing || rows.size() < max_waiting_values; });
    return !closing;
  }

  void run() {
    for (std::unique_lock guard(mutex);
         to_thread.wait(guard, [&] { return closing || !batch.empty(); }), !closing;) {
      const std::vector<Range> ranges = std::exchange(batch, {});
      guard.unlock();
      for (const Range range : ranges) {
        for (int64_t index = range.first; index < range.end(); ++index) {
          if (!finish_point(index)) return;
        }
      }
      guard.lock();
      batch_done = true;
      to_owner.notify_one();
    }
  }
};

Calculator::Calculator(std::shared_ptr<const Sweep> sweep)
    : shared_(std::make_shared<Shared>()), last_taken_(Clock::now()) {
  shared_->sweep = std::move(sweep);
  std::thread thread([shared = shared_, threads = blas_threads()] {
    set_blas_threads(threads);
    shared->run();
  });
  ::pthread_getcpuclockid(thread.native_handle(), &thread_clock_);
  thread.detach();
}

Calculator::~Calculator() {
  const std::scoped_lock guard(shared_->mutex);
  shared_->closing = true;
  shared_->to_thread.notify_one();
}

void Calculator::start(std::vector<Range> batch) {
  const std::scoped_lock guard(shared_->mutex);
  shared_->batch = std::move(batch);
  shared_->to_thread.notify_one();
}

bool Calculator::wait(std::chrono::microseconds pause) {
  std::unique_lock guard(shared_->mutex);
  const auto due = [&] { return shared_->due(); };
  return (pause.count() > 0 ? shared_->to_owner.wait_for(guard, pause, due) : due()) ||
         (!shared_->pieces.empty() && Clock::now() - last_taken_ >= delivery_interval);
}

bool Calculator::has_run() {
  const timespec before = thread_time_;
  return ::clock_gettime(thread_clock_, &thread_time_) != 0 || thread_time_.tv_nsec != before.tv_nsec ||
         thread_time_.tv_sec != before.tv_sec;
}

Calculator::Delivery Calculator::take() {
  Delivery delivery;
  std::vector<Shared::Piece> pieces;
  shared_->taken_rows.clear();
  {
    const std::scoped_lock guard(shared_->mutex);
    pieces.swap(shared_->pieces);
    shared_->taken_rows.swap(shared_->rows);
    delivery.batch_done = std::exchange(shared_->batch_done, false);
    shared_->to_thread.notify_one();
  }
  last_taken_ = Clock::now();
  const RecordCodec codec(shared_->sweep->identity);
  std::span<const double> rows = shared_->taken_rows;
  delivery.records.reserve(rows.size_bytes() + rows.size() / 16 + pieces.size() * sizeof(RecordHead));
  for (const Shared::Piece& piece : pieces) {
    if (piece.values == 0) {
      codec.append_failure(delivery.records, piece.points.first, piece.failure);
    } else {
      codec.append_rows(delivery.records, piece.points, rows.first(piece.values));
    }
    rows = rows.subspan(piece.values);
  }
  return delivery;
}

}  // namespace subray
