// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/math/processor.h"
#include "method.h"
#include "paper_steps.h"
#include "steadiness.h"

#include <utility>

namespace gr::kalmanfreq::kernel::tone
{
namespace
{

/// Runs the papers' filters under a watchdog that leaves a healthy one alone.
///
/// At 0 and pi the model cannot observe its frequency, and with a vanished vector it observes
/// nothing at all. A filter in such a state, or one with no starting frequency, is started on the
/// tone that the search detects.
class paper_method : public method
{
public:
    paper_method(const tone_params& params, tone_listener& listener) : method(listener)
    {
        paper_method::configure(params);
        d_now.freq = given_omega().value_or(pi / 2);
        start_cold();
    }

    void configure(const tone_params& params) override
    {
        const bool was_dual = d_params.method == "dual";
        method::configure(params);
        if (was_dual) {
            d_filters.fast = params.method == "dual" ? d_filters.fast : d_filters.slow;
        } else {
            d_filters.slow = d_filters.fast;
            d_now.weight = 0.0;
        }
        set_noises();
    }

    void process(const double* in, size_t count, const tone_outputs& outputs) override
    {
        if (d_params.method == "ekf") {
            run_with<ekf_step>(in, count, outputs);
        } else if (d_params.method == "ukf") {
            run_with<ukf_step>(in, count, outputs);
        } else {
            run_with<dual_step>(in, count, outputs);
        }
    }

private:
    static constexpr int block = 64;
    /// A filter within so many radians a sample of 0 or pi may be stuck there, so the search runs.
    static constexpr double edge = 0.02;
    /// A filter whose predictions miss this share of a block's power is slipping, so the search
    /// runs.
    static constexpr double slipping_error = 0.3;
    /// A block counts against lock if the predictions miss more than this share of the power.
    static constexpr double doubtful_error = 0.8;
    /// A filter that misses this share of the power on average explains nothing, and may be started
    /// again.
    static constexpr double useless_error = 0.9;
    /// In a block of white noise the share of the power that is missed scatters by 0.18, which
    /// makes a unit of that share worth about so many nats.
    static constexpr double nats_a_share = 12.0;
    /// The mean is checked against that of so many blocks, and is stale beyond so many standard
    /// deviations of that.
    static constexpr double recent_blocks = 64.0, stale_sigmas = 4.0;
    static constexpr lock_monitor::thresholds lock_limits{8.0, 24.0};

    template <typename Step>
    KALMANFREQ_VECTORISED void run_with(const double* in, size_t count, const tone_outputs& outputs)
    {
        // Inside the loop the amplitude is kept squared, since its square root would hold up the
        // filter's division.
        d_now.amplitude = square(d_now.amplitude);
        run(
            in, count, outputs, [this](double y, bool usable) { take<Step>(y, usable); },
            [&](size_t k) { return fast_path<Step>(in, k, count, outputs); });
        d_now.amplitude = std::sqrt(d_now.amplitude);
        for (size_t k = 0; outputs.amplitude != nullptr && k < count; k++) {
            outputs.amplitude[k] = std::sqrt(outputs.amplitude[k]);
        }
        if (std::exchange(d_has_overflowed, false) || overflows()) {
            clear_overflow(outputs, count);
        }
    }

    /// Returns whether levels that leap by many decades have overflowed the filters, which then
    /// start again with the next block.
    bool overflows() const
    {
        return !d_filters.is_finite() ||
               !std::isfinite(d_now.freq + d_now.amplitude + d_now.weight);
    }

    static void clear_overflow(const tone_outputs& outputs, size_t count)
    {
        for (double* column : {outputs.freq, outputs.denoised, outputs.amplitude, outputs.weight}) {
            for (size_t k = 0; column != nullptr && k < count; k++) {
                column[k] = std::isfinite(column[k]) ? column[k] : 0.0;
            }
        }
    }

    /// Does what take() does, with the filters' state on the stack, for the uneventful samples
    /// before the last of a block. Returns how many it took.
    template <typename Step>
    size_t fast_path(const double* in, size_t first, size_t count, const tone_outputs outputs)
    {
        if (!d_started || d_searching || d_power.count() == 0.0) {
            return 0;
        }
        const size_t end = std::min<size_t>(count, first + block - 1 - d_filled);
        const double dc = d_dc, hertz = to_hertz();
        double sum = d_block_sum, power = d_block_power, error = d_block_error;
        Step filters(d_filters);
        tone_estimate now = d_now;
        innovation e = latest;
        size_t k = first;
        for (; k < end && is_usable(in[k]) && !is_silent(in[k]); k++) {
            const double y = in[k] - dc;
            filters.step(y, true, now, e, d_turns);
            d_steadiness.add(y, now.freq);
            sum += in[k];
            power += y * y;
            error += square(e.value);
            write(outputs, k, {now.freq * hertz, now.denoised, now.amplitude, now.weight});
        }
        filters.store(d_filters);
        latest = e;
        d_now = now;
        d_block_sum = sum;
        d_block_power = power;
        d_block_error = error;
        d_filled += k - first;
        return k - first;
    }

    template <typename Step>
    void take(double y, bool usable)
    {
        d_block_sum += y;
        y -= y != 0.0 ? d_dc : 0.0;
        if (d_power.count() == 0.0) {
            learn_first_scale(y);
        }
        if (d_started) {
            Step filters(d_filters);
            filters.step(y, usable, d_now, latest, d_turns);
            filters.store(d_filters);
            d_block_error += square(latest.value);
            d_steadiness.add(y, d_now.freq);
        }
        d_block_power += y * y;
        if (d_searching) {
            if (const auto tone = d_search.add(y)) {
                adopt(*tone);
            }
        }
        if (++d_filled == block) {
            end_block();
        }
    }

    void start_cold()
    {
        d_started = false;
        d_power.reset();
        d_mean.reset();
        d_dc = 0.0;
        d_peak = 0.0;
        d_now.denoised = d_now.amplitude = 0.0;
        d_unsure = !d_params.freq;
        set_searching(d_unsure);
    }

    /// Until a whole block has been seen, the largest sample stands for the amplitude.
    [[gnu::noinline]] void learn_first_scale(double y)
    {
        if (y * y <= d_peak && (d_started || !d_params.r || d_silent)) {
            return;
        }
        const double growth = y * y / d_peak;
        d_peak = y * y;
        set_noises();
        if (!d_started) {
            d_started = true;
            if (d_unsure) {
                // A reset reports a loss of lock, however soon the tone is found again.
                set_locked(false);
            }
            const double omega = given_omega().value_or(d_now.freq);
            const double p0 = d_params.p0.value_or(1e-3);
            const bool papers = d_params.p0 || d_params.r;
            d_filters.start(0.0, omega, (papers ? p0 : 1.0) * d_filters.unit,
                            papers ? p0 : std::min(p0, square(0.1 * omega)));
            d_steadiness.restart(omega, d_params.samp_rate);
        } else if (!d_params.r) {
            for (rotating_vector* filter : {&d_filters.fast, &d_filters.slow}) {
                filter->P[rotating_vector::re][rotating_vector::re] *= growth;
                filter->P[rotating_vector::im][rotating_vector::im] *= growth;
            }
        }
    }

    void set_noises()
    {
        const double power = d_power.count() > 0.0 ? 2.0 * d_power.value() : d_peak;
        d_filters.set_noises(d_params, power, d_now.freq);
    }

    [[gnu::noinline]] void end_block()
    {
        const double power = d_block_power / block;
        const double error = d_block_error / block;
        // The model has no DC, so the DC is subtracted first, unless the user has tuned the filter.
        d_mean.add(d_block_sum / block, 4096.0);
        forget_stale_mean(power);
        const bool stands_out = square(d_mean.value()) > 0.5 * power ||
                                (d_mean.count() > 64.0 && square(d_mean.value()) > 1e-4 * power);
        d_dc = !d_params.r && (stands_out || d_dc != 0.0) ? d_mean.value() : 0.0;
        d_block_power = d_block_error = d_block_sum = 0.0;
        d_filled = 0;
        d_silent = power == 0.0;
        const bool has_overflowed = overflows();
        if (has_overflowed) {
            d_has_overflowed = true;
            d_filters.weight = {};
            d_now.weight = 0.0;
        }
        if (d_silent || has_overflowed) {
            d_now.freq = std::isfinite(d_now.freq) ? d_now.freq : pi / 2;
            set_locked(false);
            start_cold();
            return;
        }
        const bool leaps = power > 1e3 * d_power.value() || power < 1e-2 * d_power.value();
        d_power.add(power, leaps ? 1.0 : 64.0);
        d_error.add(error, leaps ? 1.0 : 16.0);
        set_noises();

        const double omega = d_now.freq;
        const bool is_astray = omega < edge || omega > pi - edge || !d_range.has(omega);
        // A filter that the user has tuned is left to show how it copes with a step.
        const bool slipping = !d_params.q && error > slipping_error * power;
        set_searching(d_unsure || is_astray || slipping || explains_nothing());
        judge(error / d_power.value());
    }

    /// Replaces a mean that the last few blocks contradict, by more than the tone or noise could.
    void forget_stale_mean(double power)
    {
        d_recent_mean.add(d_block_sum / block, recent_blocks);
        if (d_recent_mean.count() < recent_blocks) {
            return;
        }
        const double samples = recent_blocks * block;
        const double share =
            stale_sigmas * (1.0 / std::sqrt(samples) + 1.0 / (d_now.freq * samples));
        if (square(d_recent_mean.value() - d_mean.value()) > square(share) * power) {
            d_mean.reset(d_recent_mean.value(), recent_blocks);
        }
        d_recent_mean.reset();
    }

    bool explains_nothing() const { return d_error.value() > useless_error * d_power.value(); }

    void judge(double unexplained)
    {
        const double evidence =
            std::max(nats_a_share * (doubtful_error - unexplained), -0.5 * lock_limits.absent);
        if (const verdict found = d_lock.add(evidence, lock_limits); found != verdict::undecided) {
            d_explains = found == verdict::present;
            d_lock.restart();
        }
        set_locked(!d_unsure && d_explains && d_steadiness.is_steady() && d_range.has(d_now.freq));
    }

    void set_searching(bool searching)
    {
        if (searching && (!d_searching || !d_started)) {
            d_search.restart(d_range);
        }
        d_searching = searching;
    }

    [[gnu::noinline]] void adopt(const detected_tone& tone)
    {
        const bool agrees = std::abs(tone.omega() - d_now.freq) * tone.window < pi;
        const bool holds = d_now.amplitude > square(0.5 * tone.amplitude) && !explains_nothing() &&
                           d_range.has(d_now.freq);
        // A short window may see only the harmonic of a low tone.
        const bool minor = square(tone.amplitude) < 0.5 * d_power.value() &&
                           ((holds && !d_unsure) || d_search.age() < 4096);
        if (minor) {
            return;
        }
        if (d_unsure || !(agrees && holds)) {
            d_filters.start(std::polar(tone.amplitude, tone.state.x[index::phase]), tone.omega(),
                            square(tone.amplitude) * tone.state.P[index::phase][index::phase],
                            tone.omega_variance());
            if (!d_now.locked) {
                d_steadiness.restart(tone.omega(), d_params.samp_rate);
            }
            d_error.reset();
            d_now.freq = tone.omega();
            set_noises();
        }
        d_unsure = false;
    }

    paper_filters d_filters;
    /// Each filter has its own rotation.
    std::array<rotation, 2> d_turns;
    steadiness d_steadiness;
    lock_monitor d_lock;
    bool d_explains = false;
    /// The filters have overflowed in the present call of process().
    bool d_has_overflowed = false;

    tone_search d_search;
    bool d_started = false, d_unsure = false, d_searching = false, d_silent = false;
    running_mean d_power, d_error, d_mean, d_recent_mean;
    double d_dc = 0.0, d_block_sum = 0.0;
    double d_peak = 0.0, d_block_power = 0.0, d_block_error = 0.0;
    int d_filled = 0;
};

} // namespace

std::unique_ptr<method> make_paper_method(const tone_params& params, tone_listener& listener)
{
    return std::make_unique<paper_method>(params, listener);
}

} // namespace gr::kalmanfreq::kernel::tone
