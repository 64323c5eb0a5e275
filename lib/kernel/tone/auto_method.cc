// SPDX-License-Identifier: GPL-3.0-or-later
#include "challenge.h"
#include "method.h"
#include "named_line.h"
#include "steadiness.h"

namespace gr::kalmanfreq::kernel::tone
{
namespace
{

/// The default: a narrow loop for precision, and a boosted EKF for speed.
///
/// A sample far from the loop's prediction starts a challenge, and the finder looks at the samples
/// from there on. Its verdict starts the loop again. Where the user has named a line, a second
/// finder looks only near that, and comes first.
class auto_method : public method
{
public:
    auto_method(const tone_params& params, tone_listener& listener) : method(listener)
    {
        auto_method::configure(params);
        d_now.freq = given_omega().value_or(0.0);
        if (params.freq) {
            d_named = std::make_unique<named_line>(d_now.freq);
        }
        restart_finders();
    }

    void configure(const tone_params& params) override
    {
        const band old = d_range;
        method::configure(params);
        d_loop.configure(params.r, params.q);
        if (old.low != d_range.low || old.high != d_range.high) {
            restart_finders();
        }
    }

    void process(const double* in, size_t count, const tone_outputs& outputs) override
    {
        run(
            in, count, outputs,
            [this](double y, bool usable) {
                d_missing = usable ? 0 : d_missing + 1;
                if (d_named) {
                    d_named->hear(y);
                }
                if (d_stage == stage::following) {
                    follow(y, usable);
                } else if (d_stage == stage::challenged) {
                    weigh_challenge(y, usable);
                } else {
                    seek(y);
                }
            },
            [&](size_t k) { return skim(in, k, count, outputs); });
    }

private:
    enum class stage { seeking, following, challenged };

    /// Low, since the finder has already vouched for the tone.
    static constexpr lock_monitor::thresholds lock_limits{8.0, 10.0};
    static constexpr double jump_sigmas = 5.0;
    /// Nats at which a line among stronger sounds stops being trusted, though it is still followed.
    static constexpr double drowned_doubt = 3.0;
    /// Samples after which a new tone beside the old one is no click.
    static constexpr uint64_t longest_ring = 192;
    /// Periods that a window must hold to part a tone from its harmonics.
    static constexpr double resolving_periods = 4.0;
    /// Periods between two looks at how the signal around a named line repeats.
    static constexpr double look_spacing = 64.0;
    /// A tone with under this share of the power is steady only in blocks that a drift would spoil.
    /// Nor can it be the narrow noise that fills a signal, so its phase is proof enough.
    static constexpr double minor_share = 0.1;

    /// follow() for plain samples from \p first on. It leaves the last to that.
    size_t skim(const double* in, size_t first, size_t count, const tone_outputs outputs)
    {
        if (d_stage != stage::following || d_watching || d_is_away || d_missing > 0) {
            return 0;
        }
        const double hertz = to_hertz(), amplitude = d_loop.amplitude();
        challenge::recent_residuals residuals = d_residuals;
        const size_t taken =
            d_loop.skim(in + first, count - first - 1,
                        [&](size_t k, double y, double residual, double predicted, double omega) {
                            residuals = {residuals[1], residuals[2], residuals[3], residual};
                            d_steadiness.add(y, omega);
                            write(outputs, first + k, {omega * hertz, predicted, amplitude});
                        });
        d_residuals = residuals;
        for (size_t k = first; d_named && k < first + taken; k++) {
            d_named->hear(in[k]);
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
            d_stage = stage::challenged;
            d_watching = false;
            restart_finders();
            d_challenge.begin(d_loop, centred, d_residuals, d_params.p0);
            d_residuals = {};
            show_challenge();
        } else if (d_missing > 1000 + 20.0 * period()) {
            begin_seeking();
        } else if (const auto evidence = d_loop.absorb(residual); evidence && usable) {
            judge(*evidence);
        }
        if ((d_watching || d_is_away) && d_stage == stage::following) {
            watch(centred);
        }
    }

    void watch(double y)
    {
        const double least = (d_lock.doubt() > 1.0 ? 0.6 : 1.4) * d_loop.amplitude();
        auto rival = seek_named(y, d_is_away ? 0.0 : least);
        const auto other = d_watching ? d_finder.add(y, least) : std::nullopt;
        if (!rival && other && (!is_on_named() || d_named->may_have_become(*other))) {
            rival = other;
        }
        if (rival && std::abs(rival->omega() - d_loop.omega()) * rival->window > two_pi) {
            adopt(*rival);
        }
    }

    bool is_on_named() const { return d_named && !d_is_away; }
    bool may_step() const { return !is_on_named() || d_named->is_major(); }

    std::optional<found_tone> seek_named(double y, double least = 0.0)
    {
        return d_named ? d_named->seek(y, least) : std::nullopt;
    }

    void restart_finders()
    {
        d_began = d_index;
        d_finder.restart(d_range);
        if (d_named && !(d_is_away && d_stage != stage::seeking)) {
            d_named->restart(d_range);
        }
    }

    void show_challenge()
    {
        if (may_step() && d_range.has(d_challenge.omega())) {
            d_now.freq = d_challenge.omega();
            if (d_challenge.shows_step()) {
                d_now.denoised = d_challenge.ekf().x[0];
                d_now.amplitude = d_challenge.ekf().amplitude();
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
            begin_seeking();
            return;
        }
        const double power = 0.5 * square(d_loop.amplitude());
        const bool is_tone = d_steadiness.is_steady() || power < minor_share * d_loop.noise();
        const bool is_drowned = !may_step() && d_lock.doubt() > drowned_doubt;
        set_locked(is_tone && !is_drowned && (d_now.locked || found == verdict::present));
        if (is_on_named() && d_now.locked && d_lock.doubt() == 0.0) {
            d_named->confirm(d_loop.omega(), d_loop.amplitude(), d_loop.noise());
        }
        d_loop.set_guarded(!may_step());
        if (d_named && d_index >= d_next_look) {
            look_at_repetition(period());
        }
        // In deep noise a step raises no alarm, only doubt. And where more is left over than the
        // tone holds, it may be the harmonic of a stronger one.
        const bool outweighed = !d_params.freq && d_loop.noise() > power;
        const bool watch = outweighed || d_lock.doubt() > (d_watching ? 0.0 : 1.0);
        if (watch && !d_watching) {
            restart_finders();
        }
        d_watching = watch;
    }

    void weigh_challenge(double y, bool usable)
    {
        const double predicted = d_loop.advance();
        const double centred = usable ? y - d_loop.dc() : predicted;
        latest = d_challenge.add(d_loop, centred);
        show_loop();
        show_challenge();
        d_steadiness.add(centred, d_now.freq);

        const auto anywhere = d_finder.add(centred);
        const auto named = seek_named(centred);
        if (anywhere && succeeds_loop(*anywhere)) {
            adopt(*anywhere);
        } else if (named && !d_challenge.may_pass()) {
            adopt(*named);
        } else if (d_challenge.has_passed(period())) {
            d_loop.excuse(d_challenge.alarm());
            d_loop.resume();
            d_stage = stage::following;
        } else if (d_finder.age() > 256.0 + 8.0 * period()) {
            give_up();
        }
    }

    bool succeeds_loop(const found_tone& tone) const
    {
        const bool has_left = d_challenge.has_lost_line(0.0);
        if (may_step() && d_challenge.shows_step() && d_challenge.bears_out(tone) &&
            (has_left || !d_challenge.may_pass())) {
            return !is_on_named() || d_named->is_near(tone.omega()) ||
                   d_named->may_have_become(tone);
        }
        // A harmonic may be seen before a window is long enough for the tone.
        const bool may_be_harmonic = tone.amplitude < 0.25 * d_loop.amplitude() &&
                                     d_finder.age() < resolving_periods * period();
        if (d_challenge.may_pass() || may_be_harmonic) {
            return false;
        }
        if (is_on_named()) {
            return d_named->may_have_become(tone) && d_challenge.has_lost_line(period());
        }
        const bool is_same = std::abs(tone.omega() - d_loop.omega()) * tone.window < pi;
        return is_same || has_left || d_finder.age() > longest_ring;
    }

    void look_at_repetition(double period)
    {
        d_loop.set_cycle(is_on_named() ? d_named->repeats_after(period) : 1);
        d_next_look = d_index + static_cast<uint64_t>(look_spacing * period);
    }

    void begin_seeking()
    {
        d_stage = stage::seeking;
        restart_finders();
        give_up();
    }

    void give_up()
    {
        d_stage = stage::seeking;
        d_watching = false;
        d_now.freq =
            std::clamp(is_on_named() ? d_named->omega() : d_now.freq, d_range.low, d_range.high);
        d_now.denoised = d_now.amplitude = 0.0;
        d_mean.reset(d_loop.dc(), 32.0);
        set_locked(false);
    }

    void seek(double y)
    {
        set_locked(false);
        latest = {};
        d_zeros = y == 0.0 ? d_zeros + 1 : 0;
        if (d_zeros >= 64) {
            d_mean.reset();
            restart_finders();
            return;
        }
        d_mean.add(y, dc_memory);
        if (const auto tone = seek_named(y - d_mean.value())) {
            adopt(*tone);
        } else if (const auto other = d_finder.add(y - d_mean.value())) {
            if (!is_on_named() || d_named->may_have_become(*other) ||
                d_named->gives_way_to(*other)) {
                adopt(*other);
            }
        }
    }

    void adopt(const found_tone& tone)
    {
        gaussian<3> state = tone.state;
        double amplitude = tone.amplitude;
        double noise = 0.0;
        innovation jump;
        if (d_stage == stage::challenged) {
            // The EKF has no image to disturb it, so where the finder bears it out it knows better.
            if (d_challenge.bears_out(tone)) {
                state = d_challenge.ekf_state();
                amplitude = d_challenge.ekf().amplitude();
            }
            const gaussian<3> old = d_loop.state();
            jump = {two_pi * (state.x[1] - old.x[1]),
                    square(two_pi) * (state.P[1][1] + old.P[1][1])};
            if (jump.exceeds(jump_sigmas)) {
                noise = d_loop.noise();
            } else {
                // Only the amplitude, phase or noise has changed: what was known of the frequency
                // holds.
                const double phase = state.x[0];
                const double variance = state.P[0][0];
                state = old;
                state.x[0] = phase;
                state.decouple(0, variance + square(jump.value * tone.window));
            }
        } else if (d_stage == stage::following) {
            jump = {tone.omega() - d_loop.omega(), tone.omega_variance()};
        }
        const double dc = d_stage == stage::seeking ? d_mean.value() : d_loop.dc();
        if (d_stage == stage::seeking) {
            d_steadiness.restart(tone.omega(), d_params.samp_rate);
        }
        if (is_on_named() && (d_stage == stage::challenged || d_named->may_have_become(tone))) {
            d_named->move_to(two_pi * state.x[1]);
        } else if (d_named) {
            d_is_away = !d_named->is_near(tone.omega());
        }
        look_at_repetition(two_pi / tone.omega());
        d_loop.start(state, amplitude, dc, noise);
        d_stage = stage::following;
        d_watching = false;
        d_lock.restart();
        show_loop();
        if (jump.exceeds(jump_sigmas) && d_now.locked) {
            announce_jump(d_began, jump);
        }
    }

    static constexpr double dc_memory = 262144.0; ///< samples

    stage d_stage = stage::seeking;
    steady_loop d_loop;
    challenge d_challenge;
    challenge::recent_residuals d_residuals{};
    lock_monitor d_lock;
    steadiness d_steadiness;

    finder d_finder;
    std::unique_ptr<named_line> d_named;
    bool d_is_away = false; ///< it was not found, and another is followed meanwhile
    uint64_t d_next_look = 0;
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
