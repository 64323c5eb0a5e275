// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/math/kalman.h"
#include "method.h"

namespace gr::kalmanfreq::kernel::jumps
{
namespace
{

/// This is the one-state filter of Mohamed, Shalash and Kamal (2014), whose process noise is raised
/// while the innovation is over a threshold. Variances are kept as ratios to r, so r may be learned
/// on the way.
class q_boost : public method
{
public:
    q_boost(const jump_params& params, jump_listener& listener)
        : d_listener(listener), d_has_level(params.x0.has_value()), d_p0(params.p0)
    {
        d_filter.x[0] = estimate = params.x0.value_or(0.0);
        d_filter.P[0][0] = paper_p0;
        q_boost::configure(params);
    }

    void configure(const jump_params& params) override
    {
        d_params = params;
        d_q0 = 0.0;
        const std::string& mode = params.mode;
        d_paper_q1 = mode == "impulse" ? 10.0 : mode == "hold" ? 0.01 : 3.0;
        d_threshold = params.threshold.value_or(5.0);
        d_is_impulse = mode == "impulse";
        d_uses_q1 = d_is_impulse || mode == "hold" || mode == "ramp_down";
        d_ramp = mode == "ramp_up" ? 1.0 : mode == "ramp_down" ? -1.0 : 0.0;
        rescale();
    }

    void process(const batch& work) override
    {
        for (size_t done = 0; done < work.count;) {
            const size_t left = work.count - done;
            const size_t end =
                done + (d_params.r ? left : std::min<size_t>(left, d_block_end - d_differences));
            for (size_t k = done; k < end; k = run(work, k, end)) {
                k = fast_path(work, k, end);
            }
            if (!d_params.r) {
                learn(work.readings + done, end - done);
            }
            done = end;
        }
    }

private:
    static constexpr double paper_q0 = 1e-4;
    static constexpr double paper_p0 = 0.01;
    static constexpr uint64_t block = 8;

    bool is_steady(const batch& work, double variance) const
    {
        const double prior = variance + d_q0;
        return work.intervals == nullptr && d_settled && !d_tripped &&
               prior / (prior + 1.0) == variance;
    }

    /// Does what run() does at the steady gain, up to a reading that is missing or over the
    /// threshold. It carries the estimate as its distance from the last reading, which shortens the
    /// chain of operations that each step waits for.
    size_t fast_path(const batch& work, size_t first, size_t end)
    {
        if (!is_steady(work, d_filter.P[0][0]) || std::isnan(d_anchor)) {
            return first;
        }
        const double kept = 1.0 - d_filter.P[0][0];
        const double variance = d_filter.P[0][0] + d_q0 + 1.0;
        const double limit = std::min(d_limit * variance, 1e190);
        const double scale = 1.0 / std::sqrt(variance * d_r);
        double anchor = d_anchor, behind = d_behind, last = latest.value;
        size_t k = first;
#pragma GCC unroll 4
        for (; k < end; k++) {
            const double y = work.readings[k];
            const double e = (y - anchor) + behind;
            if (!(square(e) <= limit)) {
                break;
            }
            anchor = y;
            behind = kept * e;
            last = e;
            if (work.estimates != nullptr) {
                work.estimates[k] = y - behind;
            }
            if (work.innovations != nullptr) {
                work.innovations[k] = e * scale;
            }
        }
        d_anchor = anchor;
        d_behind = behind;
        d_filter.x[0] = estimate = anchor - behind;
        latest = {last, variance * d_r};
        return k;
    }

    /// Filters readings, and stops after one at which the gain has become steady. Returns how far
    /// it got.
    size_t run(const batch& work, size_t first, size_t end)
    {
        if (first == end) {
            return end;
        }
        // A local copy stays in registers.
        gaussian<1> filter = d_filter;
        innovation e;
        size_t k = first;
        for (bool has_settled = false; k < end && !has_settled; k++) {
            const double y = work.readings[k];
            if (d_averaged == 0.0) {
                filter.P[0][0] += d_q0 * (work.intervals != nullptr ? work.intervals[k] : 1.0);
            }
            e = {0.0, filter.P[0][0] + 1.0};
            if (!is_reading(y)) {
                skipped++;
            } else if (d_settled || settle(y, filter)) {
                e = {y - filter.x[0], filter.P[0][0] + 1.0};
                if (d_tripped || square(e.value) > d_limit * e.variance) {
                    filter.P[0][0] += boost(e, work.first + k);
                }
                // These are the paper's equations 20 to 22 for r = 1, where the new variance is the
                // gain.
                const double gain = filter.P[0][0] / (filter.P[0][0] + 1.0);
                filter = {{filter.x[0] + gain * e.value}, {{{gain}}}};
            }
            if (work.estimates != nullptr) {
                work.estimates[k] = filter.x[0];
            }
            if (work.innovations != nullptr) {
                work.innovations[k] = e.value / std::sqrt(e.variance * d_r);
            }
            has_settled = is_steady(work, filter.P[0][0]);
        }
        d_anchor = filter.x[0];
        d_behind = 0.0;
        d_filter = filter;
        estimate = filter.x[0];
        latest = {e.value, e.variance * d_r};
        return k;
    }

    void rescale()
    {
        const bool known = d_params.r || d_differences >= 2 * block;
        noise_variance = d_params.r.value_or(noise_variance);
        // An r of 0 makes every ratio vast, and so the gain 1, as it should be.
        d_r = std::max(noise_variance, 1e-250);
        const auto ratio = [&](std::optional<double> given, double paper) {
            return given && known ? std::min(*given / d_r, 1e30) : paper;
        };
        // A learned r never stops moving, and the gain would never be steady. Its last few per cent
        // are noise anyway.
        const double q0 = ratio(d_params.q0, paper_q0);
        d_q0 = d_params.r || d_differences <= 2048 || std::abs(q0 - d_q0) > 0.1 * d_q0 ? q0 : d_q0;
        d_q1 = ratio(d_params.q1, d_paper_q1);
        d_q_step = ratio(d_params.q_step, 0.01);
        d_limit = known ? square(d_threshold) * d_r : HUGE_VAL;
    }

    /// Without x0 the filter starts as a plain mean, until its gain has fallen to the steady one.
    /// Returns whether \p y is still to be taken in.
    bool settle(double y, gaussian<1>& filter)
    {
        if (d_p0 && d_params.r) {
            filter.P[0][0] = std::min(*d_p0 / d_r, 1e30) + d_q0;
        }
        if (!d_has_level) {
            d_has_level = true;
            filter.x[0] = y;
            d_settled = d_p0 && d_params.r;
            d_averaged = d_settled ? 0.0 : 1.0;
            filter.P[0][0] = d_settled ? filter.P[0][0] : 1.0;
            return d_settled;
        }

        d_settled = d_averaged == 0.0 || square(d_averaged + 1.0) * d_q0 >= 1.0;
        d_averaged = d_settled ? 0.0 : d_averaged + 1.0;
        return true;
    }

    /// Learns r from differences of readings, which are limited so that jumps and outliers count
    /// for little.
    void learn(const double* readings, size_t count)
    {
        // A difference has twice a reading's variance.
        double last = d_last, sum = 2.0 * d_sum;
        size_t k = 0;
        for (; k < count && std::isnan(last); k++) {
            last = is_reading(readings[k]) ? readings[k] : last;
        }
        const double clip = 2.0 * d_clip;
        uint64_t differences = d_differences + count - k;
#pragma GCC unroll 4
        for (; k < count; k++) {
            if (is_reading(readings[k])) {
                sum += std::min(square(readings[k] - last), clip);
                last = readings[k];
            } else {
                differences--;
            }
        }
        d_last = last;
        d_sum = 0.5 * sum;
        d_differences = differences;
        if (differences < d_block_end) {
            return;
        }
        // Blocks are short at first, for an early estimate, and then long, for speed.
        const uint64_t size = d_differences <= 1024 ? block : 16 * block;
        d_block_end += d_differences < 1024 ? block : 16 * block;
        noise_variance += (d_sum - size * noise_variance) / std::min<uint64_t>(d_differences, 2048);
        d_clip = noise_variance > 0.0 ? 25.0 * noise_variance : HUGE_VAL;
        d_sum = 0.0;
        rescale();
    }

    /// Returns what is added to Q for the reading that has innovation \p e, by the paper's
    /// equations 32, 34, 36 and 40.
    [[gnu::noinline]] double boost(const innovation& e, uint64_t index)
    {
        if (!(square(e.value) > d_limit * e.variance)) {
            d_run = 0.0;
            // One jump is one event, however the innovation crosses the threshold on its way down.
            d_tripped = square(e.value) > d_r * e.variance;
            return 0.0;
        }
        if (!d_tripped) {
            d_tripped = true;
            d_listener.on_event(
                {jump_event::kind::freq_jump, index, index, e.value, std::sqrt(e.variance * d_r)});
        }
        d_run += 1.0;
        if (d_is_impulse) {
            return d_run == 1.0 ? d_q1 : 0.0;
        }
        return d_uses_q1 ? std::max(d_q1 + d_ramp * (d_run - 1.0) * d_q_step, 0.0)
                         : d_ramp * d_run * d_q_step;
    }

    jump_listener& d_listener;
    jump_params d_params;
    gaussian<1> d_filter;
    bool d_has_level;
    std::optional<double> d_p0;
    bool d_settled = false;
    double d_averaged = 0.0;

    double d_threshold = 0.0, d_paper_q1 = 0.0, d_ramp = 0.0;
    bool d_is_impulse = false, d_uses_q1 = false;
    double d_r = 0.0, d_q0 = 0.0, d_q1 = 0.0, d_q_step = 0.0, d_limit = 0.0;

    /// The estimate is d_anchor less d_behind.
    double d_anchor = NAN, d_behind = 0.0;
    bool d_tripped = false;
    double d_run = 0.0; ///< readings in a row over the threshold

    double d_last = NAN, d_sum = 0.0, d_clip = HUGE_VAL;
    uint64_t d_differences = 0, d_block_end = block;
};

} // namespace

std::unique_ptr<method> make_q_boost(const jump_params& params, jump_listener& listener)
{
    return std::make_unique<q_boost>(params, listener);
}

} // namespace gr::kalmanfreq::kernel::jumps
