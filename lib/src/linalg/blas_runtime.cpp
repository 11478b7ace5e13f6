#include "linalg/blas_runtime.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <array>
#include <mutex>
#include <optional>

#include "base/words.hpp"
#include "linalg/lapack.hpp"

namespace subray {
namespace {

// Looks in the library that holds our dgemm, and in those that it needs. Null if there is no such function.
template <class Function>
Function* blas_function(const char* name) {
  static void* const library = [] {
    Dl_info place{};
    const bool found = ::dladdr(reinterpret_cast<void*>(&dgemm_), &place) != 0;
    void* handle = found ? ::dlopen(place.dli_fname, RTLD_LAZY | RTLD_NOLOAD) : nullptr;
    // Without position-independent code, the address is that of a stub in the program.
    return handle != nullptr ? handle : ::dlopen(nullptr, RTLD_LAZY);
  }();
  return reinterpret_cast<Function*>(::dlsym(library, name));
}

struct ThreadFunctions {
  int (*get)() = [] { return 1; };
  void (*set)(int) = [](int /*count*/) {};
  bool per_thread = false;
};

// An OpenBLAS that was built with OpenMP asks OpenMP for the count at every call, and so undoes its own
// setting. OpenMP keeps a count for each calling thread.
std::optional<ThreadFunctions> openmp_functions() {
  constexpr int built_with_openmp = 2;
  auto* const threading = blas_function<int()>("openblas_get_parallel");
  const ThreadFunctions found{blas_function<int()>("omp_get_max_threads"),
                              blas_function<void(int)>("omp_set_num_threads"), true};
  if (threading == nullptr || threading() != built_with_openmp || found.get == nullptr ||
      found.set == nullptr)
    return std::nullopt;
  return found;
}

const ThreadFunctions& thread_functions() {
  static const ThreadFunctions functions = []() -> ThreadFunctions {
    if (const std::optional<ThreadFunctions> openmp = openmp_functions()) return *openmp;
    for (const auto& [getter, setter] : {std::pair("flexiblas_get_num_threads", "flexiblas_set_num_threads"),
                                         std::pair("openblas_get_num_threads", "openblas_set_num_threads"),
                                         std::pair("MKL_Get_Max_Threads", "MKL_Set_Num_Threads")}) {
      const ThreadFunctions found{blas_function<int()>(getter), blas_function<void(int)>(setter)};
      if (found.get != nullptr && found.set != nullptr) return found;
    }
    return {};
  }();
  return functions;
}

std::string describe_blas() {
  int first = 0, second = 0, third = 0;
  if (auto* version = blas_function<void(int*, int*, int*)>("flexiblas_get_version")) {
    version(&first, &second, &third);
    return fmt::format("FlexiBLAS {}.{}.{}", first, second, third);
  }
  if (auto* configuration = blas_function<char*()>("openblas_get_config")) return configuration();
  if (auto* version = blas_function<void(char*, int)>("MKL_Get_Version_String")) {
    std::array<char, 256> text{};
    version(text.data(), text.size() - 1);
    return std::string(trim(text.data()));
  }
  ilaver_(&first, &second, &third);
  return fmt::format("LAPACK {}.{}.{}", first, second, third);
}

struct SingleThreadScopes {
  std::mutex mutex;
  int living = 0, former_threads = 1;
};

SingleThreadScopes& single_thread_scopes() {
  static SingleThreadScopes of_process;
  thread_local SingleThreadScopes of_thread;
  return thread_functions().per_thread ? of_thread : of_process;
}

}  // namespace

int blas_threads() { return thread_functions().get(); }

void set_blas_threads(int count) { thread_functions().set(count); }

// Each one sets the count, since FlexiBLAS may pass it on to a library that keeps one for each thread.
SingleBlasThread::SingleBlasThread() {
  SingleThreadScopes& scopes = single_thread_scopes();
  const std::scoped_lock guard(scopes.mutex);
  if (scopes.living++ == 0) scopes.former_threads = blas_threads();
  set_blas_threads(1);
}

SingleBlasThread::~SingleBlasThread() {
  SingleThreadScopes& scopes = single_thread_scopes();
  const std::scoped_lock guard(scopes.mutex);
  if (--scopes.living == 0) set_blas_threads(scopes.former_threads);
}

const char* blas_version() {
  static const std::string version = describe_blas();
  return version.c_str();
}

}  // namespace subray
