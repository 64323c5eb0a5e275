// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/kalmanfreq/jump_filter_ff.h>
#include <gnuradio/kalmanfreq/kernel/jump_filter.h>

namespace
{

using namespace gr::kalmanfreq;

struct event_record {
    int kind;
    int64_t index, detected;
    double size, size_std;
};

struct collector : kernel::jump_listener {
    void on_event(const kernel::jump_event& event) override
    {
        events.push_back({static_cast<int>(event.type), static_cast<int64_t>(event.index),
                          static_cast<int64_t>(event.detected), event.size, event.size_std});
    }
    std::vector<event_record> events;
};

py::tuple filter_readings(const input_array<double>& y,
                          const std::optional<input_array<double>>& intervals,
                          const std::string& mode,
                          optional q0,
                          optional r,
                          optional threshold,
                          optional q1,
                          optional q_step,
                          optional x0,
                          optional p0,
                          bool phase)
{
    if (intervals && intervals->size() != y.size()) {
        throw std::invalid_argument("there must be an interval for each reading");
    }
    collector found;
    kernel::jump_filter filter({mode, q0, r, threshold, q1, q_step, x0, p0, phase}, found);
    py::array_t<double> estimate(y.size());
    double* out = estimate.mutable_data();
    {
        const py::gil_scoped_release release;
        filter.process(y.data(), intervals ? intervals->data() : nullptr, y.size(), out, nullptr);
        filter.finish();
    }
    return py::make_tuple(estimate, take(found.events), filter.noise(), filter.skipped());
}

constexpr const char* block_help =
    R"(Estimates a frequency from readings of it, and reports its jumps.

Input: float readings; subtract the nominal frequency first, since a float holds only seven digits.
Outputs: the estimate, then optionally the normalised innovation. Message ports: cmd, events, status.
Variances are in the readings' unit squared. What is None is learned, or has the paper's ratio to r.

Args:
    mode: auto, or the paper's none, impulse, hold, ramp_up or ramp_down. A change to or from auto
        keeps the estimate, but forgets what was learned.
    q0: The process noise between jumps. For auto, the least.
    r: The noise of a reading.
    threshold: How many standard deviations make a jump.
    q1: The boost of impulse and hold, and the first of ramp_down.
    q_step: The change of a ramp's boost at each reading.
    x0: The starting estimate of the paper's modes.
    p0: Its variance; used if r is given too.
    samp_rate: Readings a second. It paces the status and dates the events. Left at 1, a status
        comes at most ten times in a second of real time.
    kind: frequency, or phase for time offsets, which needs auto. Frequencies are then in the
        readings' unit a second, and there are phase_step events too.)";

constexpr const char* bandwidth_help =
    R"(The -3 dB frequency of the one-state filter with this steady gain.

In cycles a reading: times the readings a second, it is in Hz. From a gain of 0.83 on it is 0.5.)";

} // namespace

PYBIND11_MODULE(jumps, module)
{
    PYBIND11_NUMPY_DTYPE(event_record, kind, index, detected, size, size_std);
    module.def("filter_readings", &filter_readings, "y"_a, "intervals"_a, "mode"_a, "q0"_a, "r"_a,
               "threshold"_a, "q1"_a, "q_step"_a, "x0"_a, "p0"_a, "phase"_a);
    module.def("jump_filter_bandwidth", &kernel::jump_filter_bandwidth, "gain"_a, bandwidth_help);

    using block = jump_filter_ff;
    block_class<block>(module, "jump_filter_ff", block_help)
        .def(py::init(&block::make), "mode"_a = "auto", "q0"_a = py::none(), "r"_a = py::none(),
             "threshold"_a = py::none(), "q1"_a = py::none(), "q_step"_a = py::none(),
             "x0"_a = py::none(), "p0"_a = py::none(), "samp_rate"_a = 1.0, "kind"_a = "frequency")
        .def("kind", &block::kind, without_gil(),
             "Returns what the readings are: frequency or phase.")
        .def("set_mode", &block::set_mode, "mode"_a, without_gil(), "Sets the name of the mode.")
        .def("set_q0", &block::set_q0, "q0"_a, without_gil(),
             "Sets the process noise between jumps, in the readings' unit squared, or None.")
        .def("set_r", &block::set_r, "r"_a, without_gil(),
             "Sets the variance of the measurement noise, or None to learn it.")
        .def("set_threshold", &block::set_threshold, "threshold"_a, without_gil(),
             "Sets the standard deviations that make a jump, or None for the default.")
        .def("set_q1", &block::set_q1, "q1"_a, without_gil(),
             "Sets the boost of the process noise at a jump, or None for the default.")
        .def("set_q_step", &block::set_q_step, "q_step"_a, without_gil(),
             "Sets the change of a ramp's boost at each reading, or None for the default.")
        .def("set_samp_rate", &block::set_samp_rate, "samp_rate"_a, without_gil(),
             "Sets the samples a second at the input.")
        .def("mode", &block::mode, without_gil(), "Returns the name of the mode.")
        .def("q0", &block::q0, without_gil(),
             "Returns the process noise between jumps, in the readings' unit squared, or None.")
        .def("r", &block::r, without_gil(),
             "Returns the variance of the measurement noise, or None to learn it.")
        .def("threshold", &block::threshold, without_gil(),
             "Returns the standard deviations that make a jump, or None for the default.")
        .def("q1", &block::q1, without_gil(),
             "Returns the boost of the process noise at a jump, or None for the default.")
        .def("q_step", &block::q_step, without_gil(),
             "Returns the change of a ramp's boost at each reading, or None for the default.")
        .def("x0", &block::x0, without_gil(), "Returns the starting estimate, or None.")
        .def("p0", &block::p0, without_gil(),
             "Returns the starting variance, or None for the default.")
        .def("samp_rate", &block::samp_rate, without_gil(),
             "Returns the samples a second at the input.")
        .def("reset", &block::reset, without_gil(), "Forget all that was learned.")
        .def("estimate", &block::estimate, without_gil(), "The newest estimate.")
        .def("skipped", &block::skipped, without_gil(), "How many readings were NaN or infinite.");
}
