// SPDX-License-Identifier: GPL-3.0-or-later
#include "search_area.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The search around a picked frequency widens through these half-widths, as shares of the sample
/// rate. They range from one pixel of a plot to the whole band.
constexpr std::array<double, 7> pick_stages{0.001, 0.003, 0.01, 0.03, 0.08, 0.2, 0.5};
/// A click misses its signal by at most this share of the sample rate.
constexpr double click_share = 0.03;
/// A stage of the widening lasts at least this many seconds, which is enough to detect a line that
/// a plot shows.
constexpr double stage_seconds = 0.25;
/// A stage also lasts at least this many updates, which matters where updates are long.
constexpr double stage_updates = 100.0;
/// Once the picked signal has been locked, the search reaches this share of the sample rate to each
/// side of it.
constexpr double held_share = 0.005;
/// A line is at 0 Hz within this many standard deviations, or this share of the sample rate.
constexpr double spike_sigmas = 4.0, spike_share = 1e-5;

} // namespace

void search_area::pick(double freq, double now, std::optional<double> reach)
{
    const double samp_rate = d_setup.params.samp_rate;
    d_picked = freq;
    d_reach = std::min(reach.value_or(click_share * samp_rate), 0.5 * samp_rate);
    d_widening_since = now;
}

bool search_area::is_pointed_at(double freq) const
{
    return d_picked &&
           std::abs(d_setup.apart(freq, *d_picked)) < pick_stages[0] * d_setup.params.samp_rate;
}

double search_area::stage_length() const
{
    return std::max(stage_seconds, d_setup.updates(stage_updates));
}

size_t search_area::stage(double now) const
{
    const double stages = (now - d_widening_since.value_or(now)) / stage_length();
    return std::clamp(stages, 0.0, pick_stages.size() - 1.0);
}

void search_area::wait(double now)
{
    if (d_widening_since) {
        d_widening_since = now - stage(now) * stage_length();
    }
}

void search_area::hold(double freq)
{
    d_picked = freq;
    d_widening_since.reset();
}

double search_area::centre() const
{
    return d_picked.value_or(d_setup.params.freq + d_known.origin());
}

double search_area::half_width(double now) const
{
    if (!d_picked) {
        return d_setup.half_width;
    }
    return d_widening_since ? std::min(pick_stages[stage(now)] * d_setup.params.samp_rate, d_reach)
                            : held_share * d_setup.params.samp_rate;
}

double search_area::widest() const
{
    return std::max(d_setup.half_width,
                    d_picked ? std::max(click_share * d_setup.params.samp_rate, d_reach) : 0.0);
}

bool search_area::is_at_zero(double freq, double freq_std, double now) const
{
    return std::abs(d_setup.apart(freq, zero(now))) <
           std::max(spike_sigmas * freq_std, spike_share * d_setup.params.samp_rate);
}

double search_area::beyond(double freq, double now) const
{
    return std::abs(d_setup.apart(freq, centre())) - half_width(now);
}

} // namespace gr::kalmanfreq::kernel::carrier
