// For LD_PRELOAD: ranks that stop themselves with SIGSTOP at a known step, once.
// FAULT_STALL="RANKS STEP N", where RANKS is a list such as 1,2. A rank first writes its process id to the
// file "stalled.RANK". The steps:
//   init, reduce, finalize   before MPI_Init_thread, MPI_Allreduce or MPI_Finalize
//   exit                     after MPI_Finalize
//   probe, receive           before its probe or its message number N, counted from 0
//   send                     when it has begun to send a message of N bytes or more
#include <dlfcn.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <fstream>
#include <sstream>

namespace {

void stall_at(std::string_view step, int number = 0) {
  static bool stalled = false;
  const char *setting = std::getenv("FAULT_STALL"), *rank = std::getenv("PMIX_RANK");
  if (stalled || setting == nullptr || rank == nullptr) return;
  std::string ranks, wanted;
  int least = 0;
  std::istringstream(setting) >> ranks >> wanted >> least;
  if (wanted != step || number < least ||
      ("," + ranks + ",").find(std::string(",") + rank + ",") == ranks.npos)
    return;
  stalled = true;
  std::ofstream(std::string("stalled.") + rank) << getpid();
  std::raise(SIGSTOP);
}

template <class... Arguments>
int call_mpi(const char* function, Arguments... arguments) {
  return reinterpret_cast<int (*)(Arguments...)>(dlsym(RTLD_NEXT, function))(arguments...);
}

}  // namespace

// Open MPI's handles are pointers.
// NOLINTBEGIN(readability-identifier-naming)
#pragma GCC visibility push(default)
extern "C" {

int MPI_Init_thread(int* count, char*** words, int required, int* provided) {
  stall_at("init");
  return call_mpi("MPI_Init_thread", count, words, required, provided);
}

int MPI_Allreduce(const void* from, void* to, int count, void* type, void* operation, void* ranks) {
  stall_at("reduce");
  return call_mpi("MPI_Allreduce", from, to, count, type, operation, ranks);
}

int MPI_Iprobe(int source, int tag, void* ranks, int* found, void* status) {
  static int probes = 0;
  stall_at("probe", probes++);
  return call_mpi("MPI_Iprobe", source, tag, ranks, found, status);
}

int MPI_Irecv(void* bytes, int count, void* type, int source, int tag, void* ranks, void* request) {
  static int messages = 0;
  stall_at("receive", messages++);
  return call_mpi("MPI_Irecv", bytes, count, type, source, tag, ranks, request);
}

int MPI_Isend(const void* bytes, int count, void* type, int target, int tag, void* ranks, void* request) {
  const int code = call_mpi("MPI_Isend", bytes, count, type, target, tag, ranks, request);
  stall_at("send", count);
  return code;
}

int MPI_Finalize() {
  stall_at("finalize");
  const int code = call_mpi("MPI_Finalize");
  stall_at("exit");
  return code;
}
}
#pragma GCC visibility pop
// NOLINTEND(readability-identifier-naming)
