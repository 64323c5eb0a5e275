// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/tuning_reader.h"
#include "common.h"
#include "kernel/carrier/transmission_meter.h"
#include "kernel/signal/analytic_filter.h"
#include "track_collector.h"

#include <gnuradio/kalmanfreq/beacon_lock_cc.h>
#include <gnuradio/kalmanfreq/carrier_tracker_cc.h>
#include <gnuradio/kalmanfreq/multi_carrier_tracker_cc.h>

#include <map>

namespace
{

using namespace gr::kalmanfreq;

struct tracker {
    /// \p params must be valid.
    tracker(const kernel::carrier_params& params, bool smooth)
        : results(params.count, smooth), core(params, results)
    {
    }

    py::array_t<gr_complex> process(const input_array<gr_complex>& x, bool derotate)
    {
        return late(x.size(), derotate,
                    [&](gr_complex* y) { core.process(x.data(), x.size(), {y}); });
    }

    py::array_t<gr_complex> finish(bool derotate)
    {
        return late(core.delay(), derotate, [&](gr_complex* y) {
            core.drain(core.delay(), {{y}});
            results.finish();
        });
    }

    /// Has \p write fill \p count outputs if they are to be \p kept, and returns them without the
    /// zeros that a look-ahead gives first.
    template <typename Write>
    py::array_t<gr_complex> late(size_t count, bool kept, Write write)
    {
        py::array_t<gr_complex> y(kept ? count : 0);
        gr_complex* values = kept ? y.mutable_data() : nullptr;
        {
            const py::gil_scoped_release release;
            write(values);
        }
        const size_t skipped = std::min(zeros, count);
        zeros -= skipped;
        return skipped == 0
                   ? y
                   : y[py::slice(skipped, count, 1)].template cast<py::array_t<gr_complex>>();
    }

    track_collector results;
    kernel::carrier_tracker core;
    size_t zeros = core.delay();
};

/// Sums up rows as transmissions. The rows of each numbered track are in order of time.
struct transmission_meters {
    py::array_t<kernel::transmission> add(const input_array<kernel::carrier_row>& rows)
    {
        for (const kernel::carrier_row* row = rows.data(); row != rows.data() + rows.size();
             row++) {
            keep(open[row->carrier].add(*row, samp_rate));
            if (!row->locked) {
                open.erase(row->carrier);
            }
        }
        return take(ended);
    }

    py::array_t<kernel::transmission> finish()
    {
        for (auto& [number, each] : open) {
            keep(each.finish());
        }
        return take(ended);
    }

    void keep(const std::optional<kernel::transmission>& found)
    {
        if (found) {
            ended.push_back(*found);
        }
    }

    double samp_rate;
    std::map<int, kernel::transmission_meter> open{};
    std::vector<kernel::transmission> ended{};
};

template <typename Block>
block_class<Block> bind_block(py::module_& module, const char* name, const char* help)
{
    return block_class<Block>(module, name, help)
        .def("set_samp_rate", &Block::set_samp_rate, "samp_rate"_a, without_gil(),
             "Sets the samples a second at the input.")
        .def("set_freq", &Block::set_freq, "freq"_a, without_gil(),
             "Sets the frequency to start from or search around, in Hz.")
        .def("set_search_range", &Block::set_search_range, "search_range"_a, without_gil(),
             "Sets the Hz to each side of freq, or None for the whole band.")
        .def("set_rate", &Block::set_rate, "rate"_a, without_gil(),
             "Sets the Doppler rate to expect at the start, in Hz/s.")
        .def("set_max_accel", &Block::set_max_accel, "max_accel"_a, without_gil(),
             "Sets the fastest change of the rate to expect, in Hz/s², or None to learn it.")
        .def("set_modulation", &Block::set_modulation, "modulation"_a, without_gil(),
             "Sets the modulation: cw, bpsk, qpsk, 8psk, fsk, fm, band or auto.")
        .def("set_update_rate", &Block::set_update_rate, "update_rate"_a, without_gil(),
             "Sets the updates a second, or None to pick them from the signal.")
        .def("set_weak_signal", &Block::set_weak_signal, "weak_signal"_a, without_gil(),
             "Sets whether more time is spent to hold a weaker signal.")
        .def("set_avoid_dc", &Block::set_avoid_dc, "avoid_dc"_a, without_gil(),
             "Sets whether a spike at 0 Hz is kept off.")
        .def("set_rf_offset", &Block::set_rf_offset, "rf_offset"_a, without_gil(),
             "Sets the Hz from the receiver's centre to the stream's.")
        .def("set_obey_rx_rate", &Block::set_obey_rx_rate, "obey_rx_rate"_a, without_gil(),
             "Sets whether an rx_rate tag gives the stream's own rate.")
        .def("set_predicted", &Block::set_predicted, "predicted"_a, without_gil(),
             "Sets the prediction, as seconds and Hz, or None.")
        .def("set_center_freq", &Block::set_center_freq, "center_freq"_a, without_gil(),
             "Sets the receiver's tuning in Hz, or None to take it from rx_freq tags.")
        .def("center_freq", &Block::center_freq, without_gil(),
             "Returns the receiver's tuning in Hz, or None to take it from rx_freq tags.")
        .def("set_chan", &Block::set_chan, "chan"_a, without_gil(),
             "Sets the source's channel that feeds this block.")
        .def("chan", &Block::chan, without_gil(),
             "Returns the source's channel that feeds this block.")
        .def("predicted", &Block::predicted, without_gil(),
             "Returns the prediction, as seconds and Hz, or None.")
        .def("samp_rate", &Block::samp_rate, without_gil(),
             "Returns the samples a second at the input.")
        .def("freq", &Block::freq, without_gil(),
             "Returns the frequency to start from or search around, in Hz.")
        .def("search_range", &Block::search_range, without_gil(),
             "Returns the Hz to each side of freq, or None for the whole band.")
        .def("rate", &Block::rate, without_gil(),
             "Returns the Doppler rate to expect at the start, in Hz/s.")
        .def("max_accel", &Block::max_accel, without_gil(),
             "Returns the fastest change of the rate to expect, in Hz/s², or None to learn it.")
        .def("modulation", &Block::modulation, without_gil(),
             "Returns the modulation: cw, bpsk, qpsk, 8psk, fsk, fm, band or auto.")
        .def("update_rate", &Block::update_rate, without_gil(),
             "Returns the updates a second, or None to pick them from the signal.")
        .def("weak_signal", &Block::weak_signal, without_gil(),
             "Returns whether more time is spent to hold a weaker signal.")
        .def("avoid_dc", &Block::avoid_dc, without_gil(),
             "Returns whether a spike at 0 Hz is kept off.")
        .def("rf_offset", &Block::rf_offset, without_gil(),
             "Returns the Hz from the receiver's centre to the stream's.")
        .def("obey_rx_rate", &Block::obey_rx_rate, without_gil(),
             "Returns whether an rx_rate tag gives the stream's own rate.")
        .def("set_ignore", &Block::set_ignore, "ignore"_a, without_gil(),
             "Sets the Hz from the centre at which a line that stays there is never followed.")
        .def("ignore", &Block::ignore, without_gil(),
             "Returns the Hz at which lines are not followed.")
        .def("lookahead", &Block::lookahead, without_gil(),
             "Returns the seconds after a sample that may decide its outputs.")
        .def("delay", &Block::delay, without_gil(),
             "Returns the samples by which the outputs and their tags are late.")
        .def("reset", &Block::reset, without_gil(), "Drop every carrier and search from cold.")
        .def("skipped", &Block::skipped, without_gil(), "How many samples were NaN or infinite.");
}

/// Binds what the blocks that are written in Python share with those in C++.
void bind_block_parts(py::module_& module)
{
    py::class_<tuning_reader>(module, "TuningReader")
        .def(py::init<>())
        .def(
            "read",
            [](tuning_reader& self, const pmt::pmt_t& message, int chan) {
                const auto [freq, warning] = self.read(message, chan);
                return std::pair(freq, warning);
            },
            "message"_a, "chan"_a);
    module.def(
        "owners", [](gr::basic_block& block) { return block.weak_from_this().use_count(); },
        "block"_a);
}

constexpr const char* block_help = R"(Finds a carrier and follows it, with no tuning.

Input: complex samples. Outputs: the derotated signal, then optionally frequency (Hz), wrapped
phase (rad), rate (Hz/s) and C/N0 (dB-Hz). Message ports: cmd, pick, tuning, events, status.

Args:)";

constexpr const char* multi_help = R"(Follows up to count carriers, each as a numbered track.

Input: complex samples. Outputs: up to count. A track takes the first free one, which gives the
signal with that carrier at 0 Hz; a free one gives zeros. Message ports: cmd, tuning, events, status.
Each event and status has the track's number, carrier, and its output.

Args:
    count: The most that are followed at a time, from 1 to 64.)";

constexpr const char* shared_help = R"(
    samp_rate: Samples a second at this block's input, after any decimation.
    freq: The middle of the search, in Hz.
    search_range: Hz to each side of freq. None is the whole band. For a single carrier, 0 starts
        tracking at freq and rate.
    rate: The Doppler rate to expect at the start, in Hz/s.
    max_accel: The fastest change of that rate to expect, in Hz/s². None learns it.
    modulation: cw for a carrier; bpsk, qpsk, 8psk, fsk or fm; band for the middle of any occupied
        band; or auto, which finds out and says so in the status.
    update_rate: Above about 500, how often a second the loop is corrected. None picks it.
    weak_signal: Keep many hypotheses and search harder, at a cost in time.
    avoid_dc: Keep off a receiver's spike at 0 Hz.
    rf_offset: Hz from the receiver's centre to the stream's, behind a translating filter.
    obey_rx_rate: Take an rx_rate tag for the stream's own rate. Without it, samp_rate is only
        scaled when the tag changes.
    predicted: Seconds from the first sample, and the Hz expected then. Only the residual is
        followed, and freq, rate and max_accel are the residual's.
    center_freq: The Hz that the receiver is tuned to. It outranks rx_freq tags, and a change is a
        retune.
    chan: The source's channel that feeds this block. The port tuning passes over the others.
    lookahead: The seconds after a sample that may decide its outputs, which are delay() samples
        late. Lock then begins and ends with the signal, and burst tags mark both.
    ignore: The Hz from the centre of birdies. A line that stays at one is never followed.)";

constexpr const char* beacon_help = R"(Moves the whole band so that a beacon in it stands at freq.

Input and output: complex samples. Message ports: cmd, tuning, pick, events, status. The status is
the carrier tracker's, with freq_error (Hz) and ppm. While the beacon is away, the correction
coasts. If it keys by shifting its frequency, its lower tone stands at freq.

Args:
    samp_rate: Samples a second at this block's input.
    freq: Where the beacon belongs, in Hz at baseband or RF.
    search_range: The nearest signal within so many Hz is the beacon. None is the whole band.
    modulation: That of the beacon, as for carrier_tracker_cc.
    center_freq: The Hz that the receiver is tuned to. None takes it from rx_freq tags.
    lo_freq: The Hz of the oscillator in an LNB or converter. It is added to the tuning, and ppm
        is then its error.
    chan: The source's channel that feeds this block. The port tuning passes over the others.
    lookahead: The seconds after a sample that may decide its outputs, which are delay() samples
        late. Lock then begins and ends with the signal, and burst tags mark both.)";

} // namespace

PYBIND11_MODULE(carrier, module)
{
    using event_record = track_collector::event_record;
    PYBIND11_NUMPY_DTYPE(kernel::carrier_row, time, freq, rate, phase, freq_std, cn0, locked,
                         carrier, phase_locked, modulation, bandwidth, power, baud, coasting,
                         in_burst, has_onset);
    PYBIND11_NUMPY_DTYPE(kernel::transmission, start, end, freq, freq_std, rate, first_freq,
                         last_freq, lowest, highest, bandwidth, cn0, power, baud, seconds,
                         data_seconds, modulation, has_onset, has_stopped, coasts_on, carrier);
    PYBIND11_NUMPY_DTYPE(event_record, kind, active, time, began, size, size_std, carrier);

    py::class_<tracker>(module, "Tracker")
        .def(py::init([](double samp_rate, double freq, optional search_range, double rate,
                         optional max_accel, const std::string& modulation, optional update_rate,
                         bool weak_signal, bool avoid_dc, bool real_input, bool smooth,
                         std::optional<int> count,
                         const std::optional<kernel::doppler_table>& predicted, double lookahead,
                         const std::vector<double>& ignore) {
                 const kernel::carrier_params params{
                     samp_rate,
                     freq,
                     search_range,
                     rate,
                     max_accel,
                     modulation,
                     update_rate,
                     weak_signal,
                     avoid_dc,
                     real_input,
                     count,
                     lookahead,
                     std::make_shared<const std::vector<double>>(ignore)};
                 params.validate();
                 auto made = std::make_unique<tracker>(params, smooth);
                 if (predicted) {
                     made->core.predict(predicted);
                 }
                 return made;
             }),
             "samp_rate"_a, "freq"_a = 0.0, "search_range"_a = py::none(), "rate"_a = 0.0,
             "max_accel"_a = py::none(), "modulation"_a = "cw", "update_rate"_a = py::none(),
             "weak_signal"_a = false, "avoid_dc"_a = false, "real_input"_a = false,
             "smooth"_a = false, "count"_a = py::none(), "predicted"_a = py::none(),
             "lookahead"_a = 0.0, "ignore"_a = py::tuple())
        .def("process", &tracker::process, "x"_a, "derotate"_a = false)
        .def(
            "retune", [](tracker& self, double change) { self.core.retune(change); }, "change"_a)
        .def(
            "skip", [](tracker& self, optional seconds) { self.core.skip(seconds); }, "seconds"_a)
        .def(
            "pick", [](tracker& self, double freq, double reach) { self.core.pick(freq, reach); },
            "freq"_a, "reach"_a)
        .def("finish", &tracker::finish, "derotate"_a = false)
        .def("take_rows", [](tracker& self) { return take(self.results.rows); })
        .def("take_events", [](tracker& self) { return take(self.results.events); })
        .def(
            "set_samp_rate",
            [](tracker& self, double samp_rate) {
                kernel::carrier_params params = self.core.params();
                params.samp_rate = samp_rate;
                self.core.configure(params);
            },
            "samp_rate"_a)
        .def("other_line", [](const tracker& self) { return self.core.other_line(); })
        .def("batch", [](const tracker& self) { return self.core.batch(); })
        .def("skipped", [](const tracker& self) { return self.core.skipped(); });

    py::class_<transmission_meters>(module, "TransmissionMeter")
        .def(py::init<double>(), "samp_rate"_a)
        .def_static("resolution", &kernel::transmission_meter::resolution, "samp_rate"_a)
        .def("add", &transmission_meters::add, "rows"_a)
        .def("finish", &transmission_meters::finish);
    module.def(
        "main_kind",
        [](const kernel::seconds_by_kind& seconds) {
            return static_cast<int>(kernel::main_kind(seconds));
        },
        "seconds"_a);

    py::class_<kernel::analytic_filter>(module, "AnalyticFilter")
        .def(py::init<>())
        .def_readonly_static("delay", &kernel::analytic_filter::delay)
        .def(
            "apply",
            [](kernel::analytic_filter& self, const input_array<gr_complex>& x) {
                py::array_t<gr_complex> y(x.size());
                self.apply(x.data(), y.mutable_data(), x.size());
                return y;
            },
            "x"_a);

    bind_block_parts(module);

    using block = carrier_tracker_cc;
    bind_block<block>(module, "carrier_tracker_cc", (std::string(block_help) + shared_help).c_str())
        .def(py::init(&block::make), "samp_rate"_a, "freq"_a = 0.0, "search_range"_a = py::none(),
             "rate"_a = 0.0, "max_accel"_a = py::none(), "modulation"_a = "cw",
             "update_rate"_a = py::none(), "weak_signal"_a = false, "avoid_dc"_a = false,
             "rf_offset"_a = 0.0, "obey_rx_rate"_a = false, "predicted"_a = py::none(),
             "center_freq"_a = py::none(), "chan"_a = 0, "lookahead"_a = 0.0,
             "ignore"_a = py::tuple())
        .def("rf_freq", &block::rf_freq, without_gil(),
             "The newest estimate at RF, in Hz, or None if the tuning is unknown.")
        .def("pick", &block::pick, "freq"_a, without_gil(),
             "Take the signal nearest to freq, in Hz at baseband or RF, and keep to it. None lets "
             "it go.")
        .def("frequency", &block::frequency, without_gil(), "The newest estimate, in Hz.")
        .def("cn0", &block::cn0, without_gil(), "The newest C/N0, in dB-Hz.")
        .def("locked", &block::locked, without_gil(),
             "Returns whether the estimate can be trusted now.");

    using multi = multi_carrier_tracker_cc;
    bind_block<multi>(module, "multi_carrier_tracker_cc",
                      (std::string(multi_help) + shared_help).c_str())
        .def(py::init(&multi::make), "samp_rate"_a, "count"_a = 4, "freq"_a = 0.0,
             "search_range"_a = py::none(), "rate"_a = 0.0, "max_accel"_a = py::none(),
             "update_rate"_a = py::none(), "weak_signal"_a = false, "avoid_dc"_a = false,
             "rf_offset"_a = 0.0, "obey_rx_rate"_a = false, "predicted"_a = py::none(),
             "modulation"_a = "cw", "center_freq"_a = py::none(), "chan"_a = 0, "lookahead"_a = 0.0,
             "ignore"_a = py::tuple())
        .def("rf_freq", &multi::rf_freq, "output"_a, without_gil(),
             "An output's newest estimate at RF, in Hz, or None if the tuning is unknown.")
        .def("count", &multi::count, "Returns the number of outputs.")
        .def("carrier", &multi::carrier, "output"_a, without_gil(),
             "The number of the track on an output, or None.")
        .def("frequency", &multi::frequency, "output"_a, without_gil(),
             "Its newest estimate, in Hz.")
        .def("cn0", &multi::cn0, "output"_a, without_gil(), "Its newest C/N0, in dB-Hz.")
        .def("locked", &multi::locked, "output"_a, without_gil(),
             "Returns whether the estimate can be trusted now.");

    using beacon = beacon_lock_cc;
    block_class<beacon>(module, "beacon_lock_cc", beacon_help)
        .def(py::init(&beacon::make), "samp_rate"_a, "freq"_a, "search_range"_a = py::none(),
             "modulation"_a = "auto", "center_freq"_a = py::none(), "lo_freq"_a = 0.0, "chan"_a = 0,
             "lookahead"_a = 0.0)
        .def("set_samp_rate", &beacon::set_samp_rate, "samp_rate"_a, without_gil(),
             "Sets the samples a second at the input.")
        .def("set_freq", &beacon::set_freq, "freq"_a, without_gil(),
             "Sets where the beacon belongs, in Hz at baseband or RF.")
        .def("set_search_range", &beacon::set_search_range, "search_range"_a, without_gil(),
             "Sets the Hz to each side of freq, or None for the whole band.")
        .def("set_modulation", &beacon::set_modulation, "modulation"_a, without_gil(),
             "Sets the modulation: cw, bpsk, qpsk, 8psk, fsk, fm, band or auto.")
        .def("set_center_freq", &beacon::set_center_freq, "center_freq"_a, without_gil(),
             "Sets the receiver's tuning in Hz, or None to take it from rx_freq tags.")
        .def("samp_rate", &beacon::samp_rate, without_gil(),
             "Returns the samples a second at the input.")
        .def("freq", &beacon::freq, without_gil(),
             "Returns where the beacon belongs, in Hz at baseband or RF.")
        .def("search_range", &beacon::search_range, without_gil(),
             "Returns the Hz to each side of freq, or None for the whole band.")
        .def("modulation", &beacon::modulation, without_gil(),
             "Returns the modulation: cw, bpsk, qpsk, 8psk, fsk, fm, band or auto.")
        .def("center_freq", &beacon::center_freq, without_gil(),
             "Returns the receiver's tuning in Hz, or None to take it from rx_freq tags.")
        .def("set_chan", &beacon::set_chan, "chan"_a, without_gil(),
             "Sets the source's channel that feeds this block.")
        .def("chan", &beacon::chan, without_gil(),
             "Returns the source's channel that feeds this block.")
        .def("lo_freq", &beacon::lo_freq, without_gil(),
             "Returns the converter's oscillator, in Hz.")
        .def("lookahead", &beacon::lookahead, without_gil(),
             "Returns the seconds after a sample that may decide its outputs.")
        .def("delay", &beacon::delay, without_gil(),
             "Returns the samples by which the outputs and their tags are late.")
        .def("pick", &beacon::pick, "freq"_a, without_gil(),
             "Takes the signal that is received nearest to freq for the beacon. None lets it go.")
        .def("reset", &beacon::reset, without_gil(), "Starts again from cold.")
        .def("locked", &beacon::locked, without_gil(),
             "Returns whether the estimate can be trusted now.")
        .def("skipped", &beacon::skipped, without_gil(),
             "Returns how many samples were NaN or infinite.")
        .def("freq_error", &beacon::freq_error, without_gil(),
             "The Hz by which the band is received too high, or NaN before the first lock.")
        .def("ppm", &beacon::ppm, without_gil(),
             "The parts per million by which the oscillator is too high, or NaN if unknown.");
}
