// SPDX-License-Identifier: GPL-3.0-or-later
#include "method.h"
#include "selected_line.h"
#include "steadiness.h"
#include "step_test.h"

namespace gr::kalmanfreq::kernel::tone
{
namespace
{

/// The default method joins a narrow loop, for precision, to an EKF with a boosted covariance, for
/// speed.
///
/// A sample far from the loop's prediction starts a step_test, and a tone_search of the samples
/// from there on. The search's detection starts the loop again. Where the user has selected a line,
/// a second search covers only its neighbourhood, and has priority.
///
/// The loop is a bank of eight Kalman filters. It is corrected on sums over whole periods, in which
/// DC and harmonics cancel. Around a selected line, those are whole periods of the mains, or of
/// whatever else repeats. After a step the EKF gives the output until the loop has settled.
///
/// The neighbourhood is 10 % of the frequency. If the line is absent for some hundreds of periods,
/// another is followed until it is back.
class auto_method : public method
{
public:
    auto_method(const tone_params& params, tone_listener& listener) : method(listener)
    {
        auto_method::configure(params);
        d_now.freq = given_omega().value_or(0.0);
        if (params.freq) {
            d_selected = std::make_unique<selected_line>(d_now.freq);
        }
        restart_searches();
    }

    void configure(const tone_params& params) override
    {
        const band old = d_range;
        method::configure(params);
        d_loop.configure(params.r, params.q);
        if (old.low != d_range.low || old.high != d_range.high) {
            restart_searches();
        }
    }

    void process(const double* in, size_t count, const tone_outputs& outputs) override
    {
        run(
            in, count, outputs,
            [this](double y, bool usable) {
                d_missing = usable ? 0 : d_missing + 1;
                if (d_selected) {
                    d_selected->record(y);
                }
                if (d_stage == stage::tracking) {
                    follow(y, usable);
                } else if (d_stage == stage::testing_step) {
                    run_step_test(y, usable);
                } else {
                    acquire(y);
                }
            },
            [&](size_t k) { return fast_path(in, k, count, outputs); });
    }

private:
    enum class stage { acquiring, tracking, testing_step };

    /// The thresholds of lock are low, since the search has already detected the tone.
    static constexpr lock_monitor::thresholds lock_limits{8.0, 10.0};
    /// A change of frequency counts as a jump beyond so many standard deviations.
    static constexpr double jump_sigmas = 5.0;
    /// With so many nats of evidence against it, a line among stronger sounds is no longer reported
    /// as locked, though it is still tracked.
    static constexpr double masking_threshold = 3.0;
    /// A click rings for at most so many samples, so a new tone beside the old one that lasts
    /// longer is real.
    static constexpr uint64_t longest_ring = 192;
    /// A window must hold so many periods to resolve a tone from its harmonics.
    static constexpr double resolving_periods = 4.0;
    /// The period of the whole signal around a selected line is measured again after so many
    /// periods of that line.
    static constexpr double period_check_spacing = 64.0;
    /// A tone with under this share of the power is exempt from the steadiness test. It would be
    /// steady only in blocks so long that a drift would spoil them. Nor can it be narrowband noise
    /// that fills the signal, so its phase is proof enough.
    static constexpr double minor_share = 0.1;

    /// A tone that is up to so many times weaker than the last may be the same one after a step.
    static constexpr double like_amplitude = 4.0;

    /// Does what follow() does, but faster, for the uneventful samples from \p first on. It leaves
    /// at least the last sample to follow(), and returns how many it took.
    size_t fast_path(const double* in, size_t first, size_t count, const tone_outputs outputs)
    {
        if (d_stage != stage::tracking || d_watching || d_is_away || d_missing > 0) {
            return 0;
        }
        const double hertz = to_hertz(), amplitude = d_loop.amplitude();
        step_test::recent_residuals residuals = d_residuals;
        const size_t taken = d_loop.fast_path(
            in + first, count - first - 1,
            [&](size_t k, double y, double residual, double predicted, double omega) {
                residuals = {residuals[1], residuals[2], residuals[3], residual};
                d_steadiness.add(y, omega);
                write(outputs, first + k, {omega * hertz, predicted, amplitude});
            });
        d_residuals = residuals;
        for (size_t k = first; d_selected && k < first + taken; k++) {
            d_selected->record(in[k]);
        }
        return taken;
    }

    void follow(double y, bool usable)
    {
        const double predicted = d_loop.advance();
        const double centred = usable ? y - d_loop.dc() : predicted;
        const double residual = centred - predicted;
        latest = {residual, d_loop.noise()};
        d_residuals = {d_residuals[1], d_residuals[2], d_residuals[3], residual};
        show_loop();
        d_steadiness.add(centred, d_now.freq);
        if (square(residual) > d_loop.alarm_level()) {
            d_stage = stage::testing_step;
            d_watching = false;
            restart_searches();
            d_step_test.begin(d_loop, centred, d_residuals, d_params.p0);
            d_residuals = {};
            show_step_test();
        } else if (d_missing > 1000 + 20.0 * period()) {
            begin_acquisition();
        } else if (const auto evidence = d_loop.absorb(residual); evidence && usable) {
            judge(*evidence);
        }
        if ((d_watching || d_is_away) && d_stage == stage::tracking) {
            watch(centred);
        }
    }

    void watch(double y)
    {
        const double least = (d_lock.doubt() > 1.0 ? 0.6 : 1.4) * d_loop.amplitude();
        auto candidate = acquire_selected(y, d_is_away ? 0.0 : least);
        const auto other = d_watching ? d_search.add(y, least) : std::nullopt;
        if (!candidate && other && (!is_on_selected() || d_selected->may_have_become(*other))) {
            candidate = other;
        }
        if (candidate &&
            std::abs(candidate->omega() - d_loop.omega()) * candidate->window > two_pi) {
            adopt(*candidate);
        }
    }

    bool is_on_selected() const { return d_selected && !d_is_away; }
    bool may_step() const { return !is_on_selected() || d_selected->is_strong(); }

    std::optional<detected_tone> acquire_selected(double y, double least = 0.0)
    {
        return d_selected ? d_selected->acquire(y, least) : std::nullopt;
    }

    void restart_searches()
    {
        d_began = d_index;
        d_search.restart(d_range);
        if (d_selected && !(d_is_away && d_stage != stage::acquiring)) {
            d_selected->restart(d_range);
        }
    }

    void show_step_test()
    {
        if (may_step() && d_step_test.is_beyond_noise() && d_range.has(d_step_test.omega())) {
            d_now.freq = d_step_test.omega();
            if (d_step_test.shows_step()) {
                d_now.denoised = d_step_test.ekf().vector().real();
                d_now.amplitude = d_step_test.ekf().amplitude();
            }
        }
    }

    void show_loop()
    {
        d_now.freq = d_loop.omega();
        d_now.denoised = d_loop.vector().real();
        d_now.amplitude = d_loop.amplitude();
    }

    double period() const { return two_pi / std::max(d_loop.omega(), 1e-5); }

    void judge(double evidence)
    {
        const verdict found = d_lock.add(evidence, lock_limits);
        if (found == verdict::absent || !d_range.has(d_loop.omega())) {
            begin_acquisition();
            return;
        }
        const double power = 0.5 * square(d_loop.amplitude());
        const bool is_tone = d_steadiness.is_steady() || power < minor_share * d_loop.noise();
        const bool is_masked = !may_step() && d_lock.doubt() > masking_threshold;
        set_locked(is_tone && !is_masked && (d_now.locked || found == verdict::present));
        if (is_on_selected() && d_now.locked && d_lock.doubt() == 0.0) {
            d_selected->confirm(d_loop.omega(), d_loop.amplitude(), d_loop.noise());
        }
        d_loop.set_guarded(!may_step());
        if (d_selected && d_index >= d_next_period_check) {
            check_periodicity(period());
        }
        // The search runs beside the loop in two cases. In deep noise a step raises no alarm, only
        // evidence against lock. And where the residual has more power than the tone, the tone may
        // be the harmonic of a stronger one.
        const bool outweighed = !d_params.freq && d_loop.noise() > power;
        const bool watch = outweighed || d_lock.doubt() > (d_watching ? 0.0 : 1.0);
        if (watch && !d_watching) {
            restart_searches();
        }
        d_watching = watch;
    }

    void run_step_test(double y, bool usable)
    {
        const double predicted = d_loop.advance();
        const double centred = usable ? y - d_loop.dc() : predicted;
        latest = d_step_test.add(d_loop, centred);
        show_loop();
        show_step_test();
        d_steadiness.add(centred, d_now.freq);

        const auto anywhere = d_search.add(centred);
        const auto selected = acquire_selected(centred);
        if (anywhere && succeeds_loop(*anywhere)) {
            adopt(*anywhere);
        } else if (selected && !d_step_test.may_be_transient()) {
            adopt(*selected);
        } else if (d_step_test.has_died_away(period())) {
            d_loop.note_false_alarm(d_step_test.alarm());
            d_loop.resume();
            d_stage = stage::tracking;
        } else if (d_search.age() > 256.0 + 8.0 * period()) {
            give_up();
        }
    }

    bool succeeds_loop(const detected_tone& tone) const
    {
        const bool has_left = d_step_test.has_lost_line(0.0);
        if (may_step() && d_step_test.shows_step() && d_step_test.confirms(tone) &&
            (has_left || !d_step_test.may_be_transient())) {
            return !is_on_selected() || d_selected->is_near(tone.omega()) ||
                   d_selected->may_have_become(tone);
        }
        // A harmonic may be seen before a window is long enough for the tone.
        const bool may_be_harmonic = tone.amplitude < 0.25 * d_loop.amplitude() &&
                                     d_search.age() < resolving_periods * period();
        if (d_step_test.may_be_transient() || may_be_harmonic) {
            return false;
        }
        if (is_on_selected()) {
            return d_selected->may_have_become(tone) && d_step_test.has_lost_line(period());
        }
        const bool is_same = std::abs(tone.omega() - d_loop.omega()) * tone.window < pi;
        return is_same || has_left || d_search.age() > longest_ring;
    }

    void check_periodicity(double period)
    {
        d_loop.set_cycle(is_on_selected() ? d_selected->repeats_after(period) : 1);
        d_next_period_check = d_index + static_cast<uint64_t>(period_check_spacing * period);
    }

    void begin_acquisition()
    {
        d_stage = stage::acquiring;
        restart_searches();
        give_up();
    }

    void give_up()
    {
        d_stage = stage::acquiring;
        d_watching = false;
        d_now.freq = std::clamp(is_on_selected() ? d_selected->omega() : d_now.freq, d_range.low,
                                d_range.high);
        d_now.denoised = d_now.amplitude = 0.0;
        d_mean.reset(d_loop.dc(), 32.0);
        set_locked(false);
    }

    void acquire(double y)
    {
        set_locked(false);
        latest = {};
        d_zeros = y == 0.0 ? d_zeros + 1 : 0;
        if (d_zeros >= 64) {
            d_mean.reset();
            restart_searches();
            return;
        }
        d_mean.add(y, dc_memory);
        if (const auto tone = acquire_selected(y - d_mean.value())) {
            adopt(*tone);
        } else if (const auto other = d_search.add(y - d_mean.value())) {
            if (!is_on_selected() || d_selected->may_have_become(*other) ||
                d_selected->gives_way_to(*other)) {
                adopt(*other);
            }
        }
    }

    void adopt(const detected_tone& tone)
    {
        gaussian<3> state = tone.state;
        double amplitude = tone.amplitude;
        double noise = 0.0;
        innovation jump;
        if (d_stage == stage::testing_step) {
            // The EKF has no image to disturb it, so where the search confirms its estimate, that
            // is the better one.
            if (d_step_test.confirms(tone)) {
                state = d_step_test.ekf_state();
                amplitude = d_step_test.ekf().amplitude();
            }
            const gaussian<3> old = d_loop.state();
            jump = {two_pi * (state.x[index::freq] - old.x[index::freq]),
                    square(two_pi) *
                        (state.P[index::freq][index::freq] + old.P[index::freq][index::freq])};
            if (jump.exceeds(jump_sigmas)) {
                // The noise of a far louder sound says nothing of this one's.
                noise = d_loop.amplitude() < like_amplitude * amplitude ? d_loop.noise() : 0.0;
            } else {
                // Only the amplitude, phase or noise has changed, so the old estimate of the
                // frequency holds.
                const double phase = state.x[index::phase];
                const double variance = state.P[index::phase][index::phase];
                state = old;
                state.x[index::phase] = phase;
                state.decouple(index::phase, variance + square(jump.value * tone.window));
            }
        } else if (d_stage == stage::tracking) {
            jump = {tone.omega() - d_loop.omega(), tone.omega_variance()};
        }
        const double dc = d_stage == stage::acquiring ? d_mean.value() : d_loop.dc();
        const bool is_other =
            std::abs(tone.omega() - d_loop.omega()) > selected_line::reach * tone.omega();
        if (d_stage == stage::acquiring || (is_other && !d_now.locked)) {
            d_steadiness.restart(tone.omega(), d_params.samp_rate);
        }
        if (is_on_selected() &&
            (d_stage == stage::testing_step || d_selected->may_have_become(tone))) {
            d_selected->move_to(two_pi * state.x[index::freq]);
        } else if (d_selected) {
            d_is_away = !d_selected->is_near(tone.omega());
        }
        check_periodicity(two_pi / tone.omega());
        d_loop.start(state, amplitude, dc, noise);
        d_stage = stage::tracking;
        d_watching = false;
        d_lock.restart();
        show_loop();
        if (jump.exceeds(jump_sigmas) && d_now.locked) {
            announce_jump(d_began, jump);
        }
    }

    static constexpr double dc_memory = 262144.0; ///< samples

    stage d_stage = stage::acquiring;
    tracking_loop d_loop;
    step_test d_step_test;
    step_test::recent_residuals d_residuals{};
    lock_monitor d_lock;
    steadiness d_steadiness;

    tone_search d_search;
    std::unique_ptr<selected_line> d_selected;
    /// If set, the selected line was not found, and another is tracked meanwhile.
    bool d_is_away = false;
    uint64_t d_next_period_check = 0;
    /// If set, the search runs beside the loop.
    bool d_watching = false;
    running_mean d_mean;
    uint64_t d_zeros = 0, d_missing = 0, d_began = 0;
};

} // namespace

std::unique_ptr<method> make_auto_method(const tone_params& params, tone_listener& listener)
{
    return std::make_unique<auto_method>(params, listener);
}

} // namespace gr::kalmanfreq::kernel::tone
