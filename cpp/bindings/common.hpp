// What the binding files share: NumPy arrays in and out, and calls that release the GIL but answer Ctrl-C.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <utility>
#include <vector>

#include "wearline/control.hpp"
#include "wearline/estimate.hpp"

namespace wearline::bindings {

namespace py = pybind11;
using namespace py::literals;

template <class T>
using Records = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Contiguous = Records<double>;

/// Hands a vector's memory to NumPy.
template <class T>
py::array_t<T> to_array(std::vector<T>&& values) {
  auto* owned = new std::vector<T>(std::move(values));
  const py::capsule owner(owned, [](void* p) { delete static_cast<std::vector<T>*>(p); });
  return py::array_t<T>(static_cast<py::ssize_t>(owned->size()), owned->data(), owner);
}

template <class T>
std::vector<T> to_vector(const Records<T>& values) {
  return {values.data(), values.data() + values.size()};
}

/// An object with these fields, each given as `"name"_a = value`.
template <class... Fields>
py::object named(Fields&&... fields) {
  return py::module_::import("types").attr("SimpleNamespace")(std::forward<Fields>(fields)...);
}

/// For work that is too short to need Ctrl-C.
template <class Work>
auto without_gil(Work work) {
  const py::gil_scoped_release released;
  return work();
}

/// The Python side of wearline::Control.
struct Execution {
  int threads;
  py::object progress;  ///< None, or a function of the share that is done.
  Instructions instructions;

  /// Calls `work(control)` without the GIL.
  template <class Work>
  auto run(Work work) const {
    const auto poll = [this](double share) {
      const py::gil_scoped_acquire gil;
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!progress.is_none()) progress(share);
    };
    const Control control{threads, poll, instructions};
    const py::gil_scoped_release released;
    return work(control);
  }
};

void bind_two_machine(py::module_& module);
void bind_plant(py::module_& module);
void bind_simulation(py::module_& module);
void bind_recursion(py::module_& module);
void bind_wear(py::module_& module);
void bind_shocks(py::module_& module);
void bind_network(py::module_& module);
void bind_decomposition(py::module_& module);

}  // namespace wearline::bindings
