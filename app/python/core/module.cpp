// subray._core: the library's commands, without the GIL.
#include <pybind11/stl.h>

#include "base/errors.hpp"
#include "commands/from_keywords.hpp"
#include "commands/modes/mode_samples.hpp"
#include "convert.hpp"

namespace py = pybind11;

namespace subray {
namespace {

// Python's own handler notes a signal, and the progress hook lets it raise KeyboardInterrupt.
template <class Command>
py::tuple run_command(const py::dict& keys, int threads, const py::function& progress,
                      const Command& command) {
  const GridOptions options{threads, [&](int64_t done, int64_t total) {
                              const py::gil_scoped_acquire gil;
                              if (PyErr_CheckSignals() != 0) throw py::error_already_set();
                              progress(done, total);
                            }};
  Argument table = argument_from(keys);
  Dataset dataset;
  {
    const py::gil_scoped_release no_gil;
    dataset = command(std::move(table), options);
  }
  return contents_of(std::move(dataset));
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature.
void translate_error(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    PyErr_SetObject(PyExc_ValueError, text_of(error.what()).ptr());
  } catch (const PointError& error) {
    PyErr_SetObject(PyExc_RuntimeError, text_of(error.what()).ptr());
  } catch (const SystemError& error) {
    PyErr_SetObject(PyExc_OSError, text_of(error.what()).ptr());
  }
}

void define(py::module_& module) {
  py::register_local_exception_translator(translate_error);
  const KeywordTable table = keyword_table();
  py::dict quantities;
  for (const auto& [name, quantity] : table.quantities) quantities[text_of(name)] = text_of(quantity);
  module.attr("QUANTITIES") = quantities;
  module.attr("KEY_HELP") = text_of(table.help);
  module.attr("MODE_SAMPLES") = default_mode_samples;
  module.attr("VERSION") = text_of(table.version);

  module.def("compute", [](const py::dict& keys, int threads, const py::function& progress) {
    return run_command(keys, threads, progress, compute_from);
  });
  module.def("modes", [](const py::dict& keys, int samples, const py::function& progress) {
    return run_command(keys, 1, progress, [&](Argument given, const GridOptions& options) {
      return modes_from(std::move(given), samples, options);
    });
  });
  module.attr("DESIGN_STARTS") = DesignRequest().starts;
  module.def("design", [](const py::dict& keys, int modes, int starts, int64_t seed, double time_limit,
                          const std::optional<std::string>& goal, bool real, int order, int threads,
                          const py::function& progress) {
    return run_command(keys, threads, progress, [&](Argument given, const GridOptions& options) {
      return design_from(
          std::move(given),
          {modes, starts, seed, threads, goal ? design_goal(*goal) : DesignGoal::automatic, real, order},
          time_limit, options);
    });
  });
  module.def("fit", [](std::vector<std::string> files, std::vector<std::string> contents, bool frames,
                       const py::dict& keys, int threads, const py::function& progress) {
    return run_command(keys, threads, progress, [&](Argument given, const GridOptions& options) {
      return fit_from(std::move(files), std::move(contents), frames, std::move(given), options);
    });
  });
  module.def("state", [](const py::dict& keys, const py::function& progress) {
    return run_command(keys, 1, progress, state_from);
  });
  module.def("expected", [](const py::dict& keys, const py::function& progress) {
    return run_command(keys, 1, progress, expected_from);
  });
  module.def("simulate", [](const py::dict& keys, int64_t exposures, int64_t seed, bool mean,
                            const py::function& progress) {
    return run_command(keys, 1, progress, [&](Argument given, const GridOptions& options) {
      return simulate_from(std::move(given), {exposures, seed, mean}, options);
    });
  });
}

}  // namespace
}  // namespace subray

PYBIND11_MODULE(_core, module) { subray::define(module); }
