#include "cluster/world.hpp"

#include <fmt/format.h>
#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <list>
#include <thread>

#include "base/errors.hpp"
#include "cluster/slurm.hpp"

namespace subray {
namespace {

void sleep_until_done(MPI_Request& request) {
  Backoff backoff(std::chrono::milliseconds(10));
  for (int finished = 0; MPI_Test(&request, &finished, MPI_STATUS_IGNORE), finished == 0;) {
    std::this_thread::sleep_for(backoff.next());
  }
}

}  // namespace

std::chrono::microseconds Backoff::next() {
  const auto pause = next_;
  next_ = std::min(longest_, next_ * 5 / 4);
  return pause;
}

struct World::Outbox {
  std::list<std::pair<MPI_Request, std::string>> messages;
};

bool World::has_launcher() {
  const auto is_set = [](const char* name) { return std::getenv(name) != nullptr; };
  // The first two are from the mpirun of Open MPI and of MPICH. In srun's shell, MPI would wait for ever for
  // the tasks that were started with that shell.
  return is_set("OMPI_COMM_WORLD_SIZE") || is_set("MPI_LOCALNRANKS") ||
         ((is_set("PMIX_RANK") || is_set("PMI_RANK")) && !in_srun_shell());
}

World::World() : started_(has_launcher()), outbox_(std::make_unique<Outbox>()) {
  if (!started_) return;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
}

World::~World() {
  if (!started_) return;
  // A launcher ends all ranks when one exits with an error, so none may leave before rank 0 has had its say.
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  sleep_until_done(request);
  for (auto& [pending, bytes] : outbox_->messages) MPI_Request_free(&pending);
  MPI_Finalize();
}

void World::check_launch() const {
  const int tasks = size_ > 1 ? 1 : srun_copies();
  if (tasks == 1) return;
  throw InputError(
      fmt::format("srun started {} tasks without MPI between them, so each would run the whole sweep; use "
                  "srun --mpi=pmix, or mpirun",
                  tasks));
}

std::string World::broadcast(std::string bytes) const {
  if (size_ == 1) return bytes;
  MPI_Request request = MPI_REQUEST_NULL;
  uint64_t length = bytes.size();
  MPI_Ibcast(&length, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD, &request);
  sleep_until_done(request);
  bytes.resize(length);
  constexpr uint64_t piece = uint64_t{1} << 28U;
  for (uint64_t at = 0; at < length; at += piece) {
    MPI_Bcast(bytes.data() + at, static_cast<int>(std::min(piece, length - at)), MPI_BYTE, 0, MPI_COMM_WORLD);
  }
  return bytes;
}

MemoryShare World::memory_share() const {
  if (size_ == 1) return memory_for_each(1);
  MPI_Comm node = MPI_COMM_NULL;
  int neighbours = 1;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Comm_size(node, &neighbours);
  MPI_Comm_free(&node);
  const MemoryShare own = memory_for_each(neighbours);
  std::array least{own.bytes, own.of_node, own.cpus};
  MPI_Allreduce(MPI_IN_PLACE, least.data(), least.size(), MPI_DOUBLE, MPI_MIN, MPI_COMM_WORLD);
  return {least[0], least[1], least[2]};
}

void World::send(Message message) {
  auto& [request, bytes] = outbox_->messages.emplace_back(MPI_REQUEST_NULL, std::move(message.bytes));
  MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, message.rank, message.tag, MPI_COMM_WORLD,
            &request);
}

bool World::sending() const { return !outbox_->messages.empty(); }

std::optional<Message> World::receive() {
  if (size_ == 1) return std::nullopt;
  outbox_->messages.remove_if([](auto& message) {
    int finished = 0;
    MPI_Test(&message.first, &finished, MPI_STATUS_IGNORE);
    return finished != 0;
  });
  int found = 0, length = 0;
  MPI_Status status;
  // A probe that finds nothing is what makes OpenMPI look at the network.
  for (int attempt = 0; attempt < 2 && found == 0; ++attempt)
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, &status);
  if (found == 0) return std::nullopt;
  MPI_Get_count(&status, MPI_BYTE, &length);
  Message message{status.MPI_SOURCE, static_cast<Message::Tag>(status.MPI_TAG), std::string(length, '\0')};
  MPI_Recv(message.bytes.data(), length, MPI_BYTE, message.rank, message.tag, MPI_COMM_WORLD,
           MPI_STATUS_IGNORE);
  return message;
}

void World::abort(int exit_code) const {
  if (started_) MPI_Abort(MPI_COMM_WORLD, exit_code);
  std::_Exit(exit_code);
}

}  // namespace subray
