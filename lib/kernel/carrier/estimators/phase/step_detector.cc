// SPDX-License-Identifier: GPL-3.0-or-later
#include "step_detector.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// An estimate is kept as an anchor once in this many updates.
constexpr int anchor_spacing = 64;
/// The frequency is checked against the older anchor's path once in this many updates.
constexpr int check_spacing = 8;
/// After a departure has been noticed, the loop gets this many updates to settle.
constexpr int settling_time = 128;
/// The usual departure is averaged over this many checks.
constexpr double wander_memory = 200.0;
/// A departure is noticed at this many times the usual one, which is beyond chance in an hour of
/// checks.
constexpr double to_notice = 5.0;
/// Once the loop has settled, a step is reported only if it passes a second test, at this many
/// standard deviations.
constexpr double to_report = 6.0;
/// If the difference in chirp rate accounts for more than this share of the step, it was a
/// manoeuvre.
constexpr double parallel_share = 0.3;
/// Noise may date a step later than it was noticed, by up to this share of the settling time.
constexpr double date_margin = 0.1;

} // namespace

void step_detector::shift_phase(double change)
{
    d_older.state.x[index::phase] += change;
    d_newer.state.x[index::phase] += change;
}

void step_detector::shift(const state_estimate& change)
{
    d_older.state.add(change);
    d_newer.state.add(change);
}

std::optional<frequency_step>
step_detector::add(const state_estimate& estimate, double freq_std, bool steady)
{
    if (d_settling == 0) {
        if (++d_updates % anchor_spacing == 0) {
            d_older = d_newer;
            d_newer = {estimate, d_wander};
            d_updates = std::min(d_updates, 2 * anchor_spacing);
        }
        if (d_updates >= 2 * anchor_spacing && d_updates % check_spacing == 0) {
            const double departure =
                estimate.x[index::freq] - d_older.state.mean_at(estimate.time)[index::freq];
            d_wander.add(square(departure), wander_memory);
            if (steady && d_older.wander.count() > 0.0 &&
                innovation{departure, d_older.wander.value()}.exceeds(to_notice)) {
                d_settling = settling_time;
                d_noticed = estimate.time;
            }
        }
        return std::nullopt;
    }
    if (--d_settling > 0) {
        return std::nullopt;
    }

    d_updates = 0;
    const state_estimate old = d_older.state.at(estimate.time);
    const innovation size{estimate.x[index::freq] - old.x[index::freq],
                          2.0 * d_older.wander.value() + square(freq_std)};
    if (!size.exceeds(to_report)) {
        return std::nullopt;
    }
    const double age = (estimate.x[index::phase] - old.x[index::phase]) / (two_pi * size.value);
    const double began = estimate.time - age;
    const double margin = date_margin * (estimate.time - d_noticed);
    const bool parallel = std::abs((estimate.x[index::rate] - old.x[index::rate]) * age) <
                          parallel_share * std::abs(size.value);
    if (!parallel || began < d_older.state.time || began > d_noticed + margin) {
        return std::nullopt;
    }
    d_wander = d_older.wander;
    return frequency_step{std::min(began, d_noticed), size.value, std::sqrt(size.variance)};
}

} // namespace gr::kalmanfreq::kernel::carrier
