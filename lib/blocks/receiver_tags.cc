// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver_tags.h"

#include "kernel/math/check.h"
#include "rate_change.h"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <stdexcept>
#include <utility>

namespace gr::kalmanfreq
{
namespace
{

namespace check = kernel::check;

/// A clock that leaps further than this many seconds has been set; no samples were lost.
constexpr double longest_gap = 3600.0;
/// The tag of a retune may come so many samples early. gr-soapy tags its next read, and an RTL-SDR
/// has buffers of 131072 samples waiting.
constexpr double earliest_retune = 200e3;
/// Rates within this share of each other are the same, but for the rounding of a synthesiser.
constexpr double same_rate = 1e-6;

bool are_same_rate(double a, double b) { return std::abs(a - b) < same_rate * b; }

receiver_tags::timestamp to_timestamp(const pmt::pmt_t& value)
{
    if (!pmt::is_tuple(value) || pmt::length(value) != 2) {
        throw std::invalid_argument("its value must be a tuple of whole seconds and a fraction");
    }
    const double seconds = to_number(pmt::tuple_ref(value, 0));
    const double fraction = to_number(pmt::tuple_ref(value, 1));
    check::within("its count of seconds", seconds, 0.0, 1e15);
    check::within("its fraction", fraction, 0.0, 1e10);
    return {static_cast<uint64_t>(seconds), fraction + (seconds - std::floor(seconds))};
}

double number_within(const pmt::pmt_t& value, double low, double high)
{
    const double number = to_number(value);
    check::within("its value", number, low, high);
    return number;
}

} // namespace

void receiver_tags::options::validate() const
{
    check::within("rf_offset", rf_offset, -1e15, 1e15);
    check::within("center_freq", center_freq, -1e15, 1e15);
    check::not_negative("chan", chan);
}

receiver_tags::receiver_tags(const options& wanted, kernel::carrier_tracker& tracker)
    : d_options(wanted), d_tracker(tracker), d_centre(wanted.center_freq)
{
    wanted.validate();
}

void receiver_tags::configure(const options& wanted)
{
    const double change = wanted.rf_offset - std::exchange(d_options, wanted).rf_offset;
    if (d_tracker.time() > 0.0) {
        retune(change);
    }
    if (wanted.center_freq && d_tracker.time() > 0.0) {
        tune(*wanted.center_freq);
    } else if (wanted.center_freq) {
        d_centre = wanted.center_freq;
    }
}

void receiver_tags::tune(double centre)
{
    retune(centre - d_centre.value_or(centre));
    d_centre = centre;
}

void receiver_tags::predict(shared_table table)
{
    d_tracker.predict(table ? std::optional(*table) : std::nullopt);
    d_predicted = std::move(table);
}

void receiver_tags::retune(double change)
{
    if (change != 0.0) {
        d_tracker.retune(change, earliest_retune / d_tracker.params().samp_rate);
    }
}

void receiver_tags::read(const gr::tag_t& tag)
{
    const double samp_rate = d_tracker.params().samp_rate;
    const std::string key = pmt::is_symbol(tag.key) ? pmt::symbol_to_string(tag.key) : "";
    if (key == "rx_time") {
        d_batch.time = to_timestamp(tag.value);
    } else if (key == "rx_freq") {
        d_batch.centre = number_within(tag.value, -1e15, 1e15);
    } else if (key == "rx_rate") {
        d_batch.samp_rate = number_within(tag.value, 1e-6, 1e12);
    } else if (key == "phase_est") {
        d_batch.phase = number_within(tag.value, -1e15, 1e15);
    } else if (key == "freq_est") {
        d_batch.freq = number_within(tag.value, -samp_rate / 2, samp_rate / 2);
    } else if (key == "predicted") {
        shared_table table;
        read_value(tag.value, table);
        d_batch.predicted = table;
    }
}

std::vector<receiver_tags::remark> receiver_tags::apply()
{
    const batch tags = std::exchange(d_batch, {});
    std::vector<remark> remarks;
    follow_clock(tags);
    if (tags.centre) {
        follow_tuning(*tags.centre, remarks);
    }
    if (tags.samp_rate) {
        follow_rate(*tags.samp_rate, remarks);
    }
    if (tags.phase || tags.freq) {
        d_tracker.seed(tags.phase, tags.freq);
    }
    if (tags.predicted) {
        follow_prediction(*tags.predicted);
    }
    return remarks;
}

// A source may repeat an old tag after a retune that it did not tag, so center_freq outranks tags.
void receiver_tags::follow_tuning(double tagged, std::vector<remark>& remarks)
{
    const bool is_first = !std::exchange(d_tagged_centre, tagged);
    if (!d_options.center_freq) {
        tune(tagged);
    } else if (is_first &&
               std::abs(tagged - *d_options.center_freq) > d_tracker.params().samp_rate) {
        remarks.push_back({"the source's rx_freq is far from center_freq, which is used; set "
                           "center_freq to None to use the tag"});
    }
}

void receiver_tags::follow_prediction(const shared_table& tagged)
{
    if (tagged) {
        auto table = std::make_shared<kernel::doppler_table>(*tagged);
        for (double& time : table->first) {
            time += d_tracker.time();
        }
        predict(std::move(table));
    } else if (d_predicted) {
        predict(nullptr);
    }
}

void receiver_tags::follow_clock(const batch& tags)
{
    const double samp_rate = d_tracker.params().samp_rate;
    // A tag's place is uncertain by so many samples, since a resampler moves each tag to the
    // nearest of its outputs.
    const double rounding = are_same_rate(d_decimation, 1.0) ? 0.5 : 1.5;
    // The gap is in samples, and stays empty unless the receiver's clock can be believed.
    std::optional<double> gap;
    if (tags.time && !d_clock.empty()) {
        const clock_reading& last = d_clock.back();
        const double elapsed =
            (1.0 * tags.time->seconds - 1.0 * last.seconds) + (tags.time->fraction - last.fraction);
        const double late = elapsed - (d_tracker.time() - last.time);
        if (late * samp_rate > -rounding && late < longest_gap) {
            gap = late * samp_rate;
        }
    }
    if (gap && *gap > rounding) {
        d_tracker.skip(*gap / samp_rate);
    } else if (!gap && tags.centre && tags.centre == d_tagged_centre) {
        // Sources repeat their tags after an overflow, so samples are missing.
        d_tracker.skip(std::nullopt);
    }
    if (tags.time) {
        d_clock.push_back({*tags.time, d_tracker.time()});
    }
    while (d_clock.size() > 1 && d_clock[1].time < d_tracker.output_time()) {
        d_clock.pop_front();
    }
}

// No filter or resampler rescales the rx_rate tag, so it tells only by what factor the stream's
// rate has changed.
void receiver_tags::follow_rate(double hardware_rate, std::vector<remark>& remarks)
{
    kernel::carrier_params params = d_tracker.params();
    const std::optional<double> old = d_hardware_rate;
    // A GRC variable that sets the hardware's rate has called the block's setter already.
    const bool is_foreseen = are_same_rate(hardware_rate / d_decimation, params.samp_rate);
    if (d_options.obey_rx_rate) {
        params.samp_rate = hardware_rate;
    } else if (old && !is_foreseen) {
        params.samp_rate *= hardware_rate / *old;
    }
    if (params.samp_rate != d_tracker.params().samp_rate) {
        rate_change fitted;
        fitted.limit(params, d_tracker.params());
        d_tracker.configure(params);
        if (!fitted.remark().empty()) {
            remarks.push_back({fitted.remark()});
        }
    }
    if (old != hardware_rate) {
        d_hardware_rate = hardware_rate;
        d_decimation = hardware_rate / params.samp_rate;
    }
    if (old || are_same_rate(d_decimation, 1.0)) {
        return;
    }
    std::ostringstream text;
    text.precision(10);
    text << "the source's rx_rate is " << hardware_rate << ", but samp_rate " << params.samp_rate
         << " is used, as is right behind a decimator; set obey_rx_rate to use the tag";
    // A whole ratio is most likely a decimator's.
    remarks.push_back({text.str(), !are_same_rate(d_decimation, std::round(d_decimation))});
}

std::optional<double> receiver_tags::tuning(int output) const
{
    return d_centre ? std::optional(*d_centre - d_tracker.pending_retune(output)) : std::nullopt;
}

std::optional<double> receiver_tags::centre(int output) const
{
    if (!d_centre && d_options.rf_offset == 0.0) {
        return std::nullopt;
    }
    return d_centre.value_or(0.0) + d_options.rf_offset - d_tracker.pending_retune(output);
}

double receiver_tags::to_baseband(double freq) const
{
    const double moved = freq - centre().value_or(0.0);
    return std::abs(moved) < std::abs(freq) ? moved : freq;
}

std::optional<receiver_tags::timestamp> receiver_tags::absolute(double time) const
{
    // A row's time may be rounded to just before that of its own sample's tag.
    const double slack = 0.5 / d_tracker.params().samp_rate;
    const auto later =
        std::upper_bound(d_clock.begin(), d_clock.end(), time + slack,
                         [](double when, const clock_reading& each) { return when < each.time; });
    if (later == d_clock.begin()) {
        return std::nullopt;
    }
    const clock_reading& read = later[-1];
    const double fraction = std::max(read.fraction + (time - read.time), 0.0);
    const double whole = std::floor(fraction);
    return timestamp{read.seconds + static_cast<uint64_t>(whole), fraction - whole};
}

} // namespace gr::kalmanfreq
