// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver_tags.h"

#include "kernel/math/check.h"
#include "tracker_block.h"

#include <stdexcept>
#include <utility>

namespace gr::kalmanfreq
{
namespace
{

namespace check = kernel::check;

/// A clock that leaps further than this many seconds has been set; no samples were lost.
constexpr double longest_gap = 3600.0;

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

void receiver_tags::read(const gr::tag_t& tag, double samp_rate)
{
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
    }
}

void receiver_tags::apply(kernel::carrier_tracker& tracker)
{
    const batch tags = std::exchange(d_batch, {});

    std::optional<double> gap; // in samples, if the clock can be believed
    const double samp_rate = tracker.params().samp_rate;
    if (tags.time && d_clock) {
        const double elapsed = (1.0 * tags.time->seconds - 1.0 * d_clock->seconds) +
                               (tags.time->fraction - d_clock->fraction);
        const double late = elapsed - (tracker.time() - d_clock_read_at);
        if (late * samp_rate > -0.5 && late < longest_gap) {
            gap = late * samp_rate;
        }
    }
    if (gap && *gap > 0.5) {
        tracker.skip(*gap / samp_rate);
    } else if (!gap && tags.centre && tags.centre == d_centre) {
        tracker.skip(std::nullopt); // sources repeat their tags after an overflow
    }
    if (tags.time) {
        d_clock = tags.time;
        d_clock_read_at = tracker.time();
    }

    if (tags.centre) {
        const std::optional<double> old = std::exchange(d_centre, tags.centre);
        if (old && *old != *tags.centre) {
            tracker.retune(*tags.centre - *old);
        }
    }
    if (tags.samp_rate && *tags.samp_rate != samp_rate) {
        kernel::carrier_params params = tracker.params();
        params.samp_rate = *tags.samp_rate;
        tracker.configure(params);
    }
    if (tags.phase || tags.freq) {
        tracker.seed(tags.phase, tags.freq);
    }
}

std::optional<receiver_tags::timestamp> receiver_tags::absolute(double time) const
{
    if (!d_clock) {
        return std::nullopt;
    }
    const double fraction = std::max(d_clock->fraction + (time - d_clock_read_at), 0.0);
    const double whole = std::floor(fraction);
    return timestamp{d_clock->seconds + static_cast<uint64_t>(whole), fraction - whole};
}

} // namespace gr::kalmanfreq
