// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/kalmanfreq/carrier_tracker_cc.h>
#include <gnuradio/kalmanfreq/kernel/carrier_smoother.h>

namespace
{

using namespace gr::kalmanfreq;
using kernel::carrier_event;
using kernel::carrier_row;

struct event_record {
    int kind;
    bool active;
    double time, began, size, size_std;
};

/// A tracker, perhaps with a smoother, whose results gather until they are taken.
struct tracker : kernel::carrier_listener {
    tracker(const kernel::carrier_params& params, bool smooth)
        : smoother(*this), core(params, smooth ? static_cast<carrier_listener&>(smoother) : *this)
    {
    }

    void on_row(const carrier_row& row, const kernel::carrier_measurement&) override
    {
        rows.push_back(row);
    }

    void on_event(const carrier_event& event) override
    {
        events.push_back({static_cast<int>(event.type), event.active, event.estimate.time,
                          event.began, event.size, event.size_std});
    }

    py::array_t<gr_complex> process(const input_array<gr_complex>& x, bool derotate)
    {
        py::array_t<gr_complex> y(derotate ? x.size() : 0);
        const kernel::carrier_outputs outputs{derotate ? y.mutable_data() : nullptr};
        {
            const py::gil_scoped_release release;
            core.process(x.data(), x.size(), outputs);
        }
        return y;
    }

    std::vector<carrier_row> rows;
    std::vector<event_record> events;
    kernel::carrier_smoother smoother;
    kernel::carrier_tracker core;
};

constexpr const char* block_help = R"(Finds a carrier and follows it, with no tuning.

Input: complex samples. Outputs: the derotated signal, then optionally frequency (Hz), wrapped
phase (rad), rate (Hz/s) and C/N0 (dB-Hz). Message ports: cmd, pick, events, status.

The parameters are those of track_carrier, and two more. rf_offset is the Hz from the receiver's
centre to the stream's, behind a translating filter. obey_rx_rate takes an rx_rate tag for the
stream's own rate; without it, samp_rate is only scaled when the tag changes.)";

} // namespace

PYBIND11_MODULE(carrier, module)
{
    PYBIND11_NUMPY_DTYPE(carrier_row, time, freq, rate, phase, freq_std, cn0, locked);
    PYBIND11_NUMPY_DTYPE(event_record, kind, active, time, began, size, size_std);

    py::class_<tracker>(module, "Tracker")
        .def(py::init([](double samp_rate, double freq, optional search_range, double rate,
                         optional max_accel, const std::string& modulation, optional update_rate,
                         bool weak_signal, bool avoid_dc, bool real_input, bool smooth) {
                 return std::make_unique<tracker>(
                     kernel::carrier_params{samp_rate, freq, search_range, rate, max_accel,
                                            modulation, update_rate, weak_signal, avoid_dc,
                                            real_input},
                     smooth);
             }),
             "samp_rate"_a, "freq"_a = 0.0, "search_range"_a = py::none(), "rate"_a = 0.0,
             "max_accel"_a = py::none(), "modulation"_a = "cw", "update_rate"_a = py::none(),
             "weak_signal"_a = false, "avoid_dc"_a = false, "real_input"_a = false,
             "smooth"_a = false)
        .def("process", &tracker::process, "x"_a, "derotate"_a = false)
        .def(
            "retune", [](tracker& self, double change) { self.core.retune(change); }, "change"_a)
        .def(
            "skip", [](tracker& self, optional seconds) { self.core.skip(seconds); }, "seconds"_a)
        .def(
            "finish", [](tracker& self) { self.smoother.finish(); }, without_gil())
        .def("take_rows", [](tracker& self) { return take(self.rows); })
        .def("take_events", [](tracker& self) { return take(self.events); })
        .def("batch", [](const tracker& self) { return self.core.batch(); })
        .def("skipped", [](const tracker& self) { return self.core.skipped(); });

    using block = carrier_tracker_cc;
    block_class<block>(module, "carrier_tracker_cc", block_help)
        .def(py::init(&block::make), "samp_rate"_a, "freq"_a = 0.0, "search_range"_a = py::none(),
             "rate"_a = 0.0, "max_accel"_a = py::none(), "modulation"_a = "cw",
             "update_rate"_a = py::none(), "weak_signal"_a = false, "avoid_dc"_a = false,
             "rf_offset"_a = 0.0, "obey_rx_rate"_a = false)
        .def("set_samp_rate", &block::set_samp_rate, "samp_rate"_a, without_gil())
        .def("set_freq", &block::set_freq, "freq"_a, without_gil())
        .def("set_search_range", &block::set_search_range, "search_range"_a, without_gil())
        .def("set_rate", &block::set_rate, "rate"_a, without_gil())
        .def("set_max_accel", &block::set_max_accel, "max_accel"_a, without_gil())
        .def("set_modulation", &block::set_modulation, "modulation"_a, without_gil())
        .def("set_update_rate", &block::set_update_rate, "update_rate"_a, without_gil())
        .def("set_weak_signal", &block::set_weak_signal, "weak_signal"_a, without_gil())
        .def("set_avoid_dc", &block::set_avoid_dc, "avoid_dc"_a, without_gil())
        .def("set_rf_offset", &block::set_rf_offset, "rf_offset"_a, without_gil())
        .def("set_obey_rx_rate", &block::set_obey_rx_rate, "obey_rx_rate"_a, without_gil())
        .def("pick", &block::pick, "freq"_a, without_gil(),
             "Take the signal nearest to freq, in Hz at baseband or RF, and keep to it. None lets "
             "it go.")
        .def("samp_rate", &block::samp_rate, without_gil())
        .def("freq", &block::freq, without_gil())
        .def("search_range", &block::search_range, without_gil())
        .def("rate", &block::rate, without_gil())
        .def("max_accel", &block::max_accel, without_gil())
        .def("modulation", &block::modulation, without_gil())
        .def("update_rate", &block::update_rate, without_gil())
        .def("weak_signal", &block::weak_signal, without_gil())
        .def("avoid_dc", &block::avoid_dc, without_gil())
        .def("rf_offset", &block::rf_offset, without_gil())
        .def("obey_rx_rate", &block::obey_rx_rate, without_gil())
        .def("reset", &block::reset, without_gil(), "Drop the carrier and search from cold.")
        .def("frequency", &block::frequency, without_gil(), "The newest estimate, in Hz.")
        .def("cn0", &block::cn0, without_gil(), "The newest C/N0, in dB-Hz.")
        .def("locked", &block::locked, without_gil())
        .def("skipped", &block::skipped, without_gil(), "How many samples were NaN or infinite.");
}
