// SPDX-License-Identifier: GPL-3.0-or-later
#include "setup.h"

#include "kernel/math/check.h"

#include <sstream>
#include <stdexcept>

namespace gr::kalmanfreq::kernel
{
namespace
{

/// The usual integration time is this many seconds. It allows a loop of some 50 Hz, which few
/// carriers outrun.
constexpr double usual_update = 2e-3;
/// The longest integration time is this many seconds, which suits a signal of 3 dB-Hz.
constexpr double longest_update = 0.125;
/// With weak_signal the integration time may grow to this many seconds, for still weaker signals.
constexpr double longest_weak_update = 0.5;
/// The longest update may be at least this many times the shortest, so that there is room to
/// integrate even at the lowest sample rates.
constexpr double least_span = 16.0;
/// The integration time times the cube root of max_accel is at most this, so that a manoeuvre moves
/// the phase by far less than a radian within an update.
constexpr double accel_update = 0.05;
/// With weak_signal, the integration time times the cube root of max_accel may reach this instead.
constexpr double weak_accel_update = 0.075;
/// The search covers chirp rates up to this many Hz/s, which is that of a low satellite at 8 GHz.
constexpr double fastest_rate = 2500.0;
/// Where updates are short, the search covers faster chirps: up to this many cycles per update
/// squared.
constexpr double fastest_rate_an_update = 1e-3;

/// A batch has this many updates, which take a few milliseconds at worst.
constexpr size_t batch_updates = 128;
/// With weak_signal each update takes longer, so a batch has only this many.
constexpr size_t weak_batch_updates = 24;

constexpr int most_carriers = 64, most_ignored = 1024;
/// A look-ahead holds at most this many samples, of 20 bytes each, and this many updates of all the
/// outputs, of about 500 bytes each. Either is 1.3 GB.
constexpr double most_delay = 0x1p26, most_held_updates = 2.5e6;
/// Where lines add, one dwell of the search may give a few more detections than there are outputs,
/// but this limit on their number stays between these bounds.
constexpr int fewest_detections = 6;
constexpr int most_detections = 16;

carrier_params validated(const carrier_params& params)
{
    params.validate();
    return params;
}

} // namespace

void validate(const doppler_table& table, double samp_rate)
{
    const auto& [times, freqs] = table;
    if (times.size() != freqs.size() || times.size() < 2) {
        throw std::invalid_argument("predicted has " + std::to_string(times.size()) +
                                    " times and " + std::to_string(freqs.size()) +
                                    " frequencies, but needs as many of each, and at least 2");
    }
    for (size_t k = 0; k < times.size(); k++) {
        check::within("a time in predicted", times[k], -1e12, 1e12);
        check::within("a frequency in predicted", freqs[k], -1e12, 1e12);
        if (k > 0 && times[k] - times[k - 1] < 1e-12) {
            throw std::invalid_argument("the times in predicted must rise, but number " +
                                        std::to_string(k + 1) + " does not");
        }
    }
    const auto [low, high] = std::minmax_element(freqs.begin(), freqs.end());
    check::within("the frequency in predicted that is nearest to the centre",
                  std::clamp(0.0, *low, *high), -samp_rate / 2, samp_rate / 2);
}

void carrier_params::validate() const
{
    check::samp_rate(samp_rate);
    check::within("freq", freq, real_input ? 0.0 : -samp_rate / 2, samp_rate / 2);
    check::not_negative("search_range", search_range);
    check::within("rate", rate, -square(samp_rate), square(samp_rate));
    check::within("max_accel", max_accel, 0.0, 1e30);
    check::within("update_rate", update_rate, samp_rate / 1e7, samp_rate);
    check::not_negative("lookahead", lookahead);
    if (ignore) {
        check::within("the length of ignore", ignore->size(), 0, most_ignored);
        for (const double each : *ignore) {
            check::within("a frequency in ignore", each, -samp_rate / 2, samp_rate / 2);
        }
    }
    carrier::signal_model{modulation};
    check::within("count", count, 1, most_carriers);
    if (count && search_range == 0.0) {
        throw std::invalid_argument("search_range is 0, but several carriers must be searched for");
    }
}

bool carrier_params::operator==(const carrier_params& other) const
{
    const auto members = [](const carrier_params& p) {
        return std::tie(p.samp_rate, p.freq, p.search_range, p.rate, p.max_accel, p.modulation,
                        p.update_rate, p.weak_signal, p.avoid_dc, p.real_input, p.count,
                        p.lookahead);
    };
    return members(*this) == members(other) &&
           (ignore && other.ignore ? *ignore == *other.ignore : ignore == other.ignore);
}

carrier::setup::setup(const carrier_params& wanted) : setup(wanted, 0)
{
    const double most =
        std::min(most_delay, most_held_updates * shortest / params.count.value_or(1));
    if (params.lookahead * params.samp_rate > most) {
        // The value in the message must itself pass, and so is rounded down to three digits.
        const double unit = std::pow(10.0, std::floor(std::log10(seconds(most))) - 2.0);
        std::ostringstream text;
        text << "lookahead is " << params.lookahead
             << " s, which would take over 1 GB of memory; with these settings it must be at most "
             << unit * std::floor(seconds(most) / unit) << " s";
        throw std::invalid_argument(text.str());
    }
    delay = std::llround(params.lookahead * params.samp_rate);
}

carrier::setup::setup(const carrier_params& wanted, size_t fixed_delay)
    : params(validated(wanted)), model(params.modulation), rate(model.order * params.rate),
      delay(fixed_delay)
{
    const double fs = params.samp_rate;
    const bool weak = params.weak_signal;
    double base = std::clamp(usual_update * fs, model.fewest_samples, model.most_samples);
    double most = std::max((weak ? longest_weak_update : longest_update) * fs, least_span * base);
    if (params.max_accel) {
        max_accel = model.order * *params.max_accel;
        const double limit = (weak ? weak_accel_update : accel_update) * fs / std::cbrt(*max_accel);
        base = std::min(base, std::max(limit, 1.0));
        most = std::min(most, std::max(limit, 1.0));
    }
    if (params.update_rate) {
        row_period = std::lround(fs / *params.update_rate);
        base = std::min<double>(base, row_period);
    }
    shortest = std::lround(base);
    longest = std::max<size_t>(std::lround(most), shortest);

    batch = std::max<size_t>((weak ? weak_batch_updates : batch_updates) * shortest, 1);

    // With no range to search, a lost carrier is still sought as far away as the loop could have
    // detected it.
    half_width = std::min(starts_without_search() ? fs / shortest / model.order
                                                  : params.search_range.value_or(fs),
                          0.5 * fs);
    search_settings.samp_rate = fs;
    search_settings.max_rate =
        std::max(fastest_rate * model.order, fastest_rate_an_update / square(updates(1)));
    search_settings.interval = shortest;
    search_settings.thorough = weak;
    search_settings.positive = has_image();
    search_settings.avoid_dc = blocks_dc() && model.order == 1;
    search_settings.most_lines = model.lines_add ? std::clamp(params.count.value_or(1) + 2,
                                                              fewest_detections, most_detections)
                                                 : 1;
}

} // namespace gr::kalmanfreq::kernel
