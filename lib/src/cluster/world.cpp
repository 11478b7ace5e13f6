#include "cluster/world.hpp"

#include <fmt/format.h>
#include <mpi.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <future>
#include <list>
#include <thread>

#include "base/errors.hpp"
#include "cluster/launcher.hpp"
#include "cluster/slurm.hpp"
#include "cluster/stop.hpp"

namespace subray {
namespace {

constexpr double usual_start_seconds = 10;
constexpr int mpirun_exit_seconds = 10;

// Only a few long messages are taken in at a time, to bound the master's memory. One that takes longer than
// this no longer counts among them, since its sender may have stopped halfway.
constexpr int max_arriving = 4;
constexpr double arrival_seconds = 1;

bool has_finished(MPI_Request& request) {
  int finished = 0;
  MPI_Test(&request, &finished, MPI_STATUS_IGNORE);
  return finished != 0;
}

template <class Result>
bool is_ready_within(const std::future<Result>& future, double seconds) {
  if (std::isfinite(seconds))
    return future.wait_for(std::chrono::duration<double>(seconds)) == std::future_status::ready;
  future.wait();
  return true;
}

}  // namespace

std::chrono::microseconds Backoff::next() {
  const auto pause = next_;
  next_ = std::min(longest_, next_ * 5 / 4);
  return pause;
}

// MPI's start and end block until all ranks take part, so a thread of their own makes those calls. It sleeps
// in between, while the main thread makes calls that do not block.
struct World::Session {
  struct Departure {
    MPI_Request request;
    std::shared_ptr<const std::string> bytes;
  };

  struct Arrival {
    MPI_Request request;
    Message message;
    double began;

    bool is_recent() const { return elapsed_seconds() < began + arrival_seconds; }
  };

  std::promise<Members> start;
  std::promise<void> end_request, end;
  std::future<Members> started = start.get_future();
  std::future<void> end_requested = end_request.get_future(), ended = end.get_future();
  std::list<Departure> departures;
  std::list<Arrival> arrivals;

  void run() {
    try {
      start.set_value(start_mpi());
    } catch (const std::exception&) {
      start.set_exception(std::current_exception());
      return;
    }
    end_requested.wait();
    for (Departure& departure : departures) MPI_Wait(&departure.request, MPI_STATUS_IGNORE);
    MPI_Finalize();
    end.set_value();
  }

  void send(int rank, Message::Tag tag, const std::shared_ptr<const std::string>& bytes) {
    departures.push_back({MPI_REQUEST_NULL, bytes});
    MPI_Isend(bytes->data(), static_cast<int>(bytes->size()), MPI_BYTE, rank, tag, MPI_COMM_WORLD,
              &departures.back().request);
  }

  void begin_arrival() {
    int found = 0, length = 0;
    MPI_Status status;
    // A probe that finds nothing is what makes OpenMPI look at the network.
    for (int attempt = 0; attempt < 2 && found == 0; ++attempt)
      MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, &status);
    if (found == 0) return;
    MPI_Get_count(&status, MPI_BYTE, &length);
    arrivals.push_back(
        {MPI_REQUEST_NULL,
         {status.MPI_SOURCE, static_cast<Message::Tag>(status.MPI_TAG), std::string(length, '\0')},
         elapsed_seconds()});
    MPI_Irecv(arrivals.back().message.bytes.data(), length, MPI_BYTE, status.MPI_SOURCE, status.MPI_TAG,
              MPI_COMM_WORLD, &arrivals.back().request);
  }

  std::optional<Message> finished_arrival() {
    for (auto arrival = arrivals.begin(); arrival != arrivals.end(); ++arrival) {
      const auto same_sender = [&](const Arrival& other) {
        return other.message.rank == arrival->message.rank;
      };
      if (std::any_of(arrivals.begin(), arrival, same_sender) || !has_finished(arrival->request)) continue;
      Message message = std::move(arrival->message);
      arrivals.erase(arrival);
      return message;
    }
    return std::nullopt;
  }
};

World::Members World::start_mpi() {
  Members members;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &members.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &members.size);
  if (members.size == 1) return members;

  MPI_Comm node = MPI_COMM_NULL;
  int neighbours = 1;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Comm_size(node, &neighbours);
  MPI_Comm_free(&node);
  const MemoryShare own = memory_for_each(neighbours);
  std::array least{own.bytes, own.of_node, own.cpus};
  MPI_Allreduce(MPI_IN_PLACE, least.data(), least.size(), MPI_DOUBLE, MPI_MIN, MPI_COMM_WORLD);
  members.memory = {least[0], least[1], least[2]};

  std::array<char, MPI_MAX_PROCESSOR_NAME> host{};
  int length = 0;
  MPI_Get_processor_name(host.data(), &length);
  if (members.rank == 0) members.hosts.resize(host.size() * members.size);
  MPI_Gather(host.data(), host.size(), MPI_CHAR, members.hosts.data(), host.size(), MPI_CHAR, 0,
             MPI_COMM_WORLD);
  return members;
}

World::World() : session_(std::make_shared<Session>()) {
  if (!has_launcher()) return;
  const double patience = launched_as_first_rank() ? usual_start_seconds : infinity;
  state_ = State::starting;
  std::thread([session = session_] { session->run(); }).detach();
  wait_for_start(patience);
}

World::~World() = default;

bool World::wait_for_start(double seconds) {
  if (state_ == State::starting && is_ready_within(session_->started, seconds)) {
    state_ = State::running;
    members_ = session_->started.get();
  }
  return state_ != State::starting;
}

MemoryShare World::memory_share() const {
  if (size() > 1) return members_.memory;
  return memory_for_each(state_ == State::starting ? launched_ranks_on_node() : 1);
}

std::string World::describe(int rank) const {
  return fmt::format("rank {} on {}", rank, &members_.hosts[size_t{MPI_MAX_PROCESSOR_NAME} * rank]);
}

void World::check_launch() const {
  const int tasks = size() > 1 || state_ == State::starting ? 1 : srun_copies();
  if (tasks == 1) return;
  throw InputError(
      fmt::format("srun started {} tasks without MPI between them, so each would run the whole sweep; use "
                  "srun --mpi=pmix, or mpirun",
                  tasks));
}

void World::send(Message message) {
  session_->send(message.rank, message.tag, std::make_shared<const std::string>(std::move(message.bytes)));
}

// Not a broadcast, in which a stopped rank would cut off all those that it should pass the bytes on to.
void World::send_to_workers(Message::Tag tag, std::string bytes) {
  const auto shared = std::make_shared<const std::string>(std::move(bytes));
  for (int worker = 1; worker < size(); ++worker) session_->send(worker, tag, shared);
}

bool World::sending() const { return !session_->departures.empty(); }

std::optional<Message> World::receive() {
  if (size() == 1) return std::nullopt;
  session_->departures.remove_if([](auto& departure) { return has_finished(departure.request); });
  if (std::ranges::count_if(session_->arrivals, &Session::Arrival::is_recent) < max_arriving)
    session_->begin_arrival();
  return session_->finished_arrival();
}

bool World::receiving() const {
  return std::ranges::any_of(session_->arrivals, &Session::Arrival::is_recent);
}

bool World::shut_down(double seconds) {
  if (state_ == State::without_mpi) return true;
  state_ = State::shutting_down;
  session_->end_request.set_value();
  return is_ready_within(session_->ended, seconds);
}

void World::abort(int exit_code) const {
  if (state_ != State::without_mpi && rank() == 0) end_mpirun_after(mpirun_exit_seconds);
  // srun takes a code of 0 for none, and then reports the ranks that it killed. Of 256, an exit status keeps
  // the low byte, which is 0.
  if (state_ == State::running) MPI_Abort(MPI_COMM_WORLD, exit_code == 0 ? 256 : exit_code);
  std::_Exit(exit_code);
}

}  // namespace subray
