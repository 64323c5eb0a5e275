// SPDX-License-Identifier: GPL-3.0-or-later
#include "finder.h"
#include "kernel/tracking/lock_monitor.h"

#include "method.h"
#include "rotating_vector.h"
#include "steady_loop.h"

namespace gr::kalmanfreq::kernel::tone
{
namespace
{

/// The default: a narrow loop for precision, and a boosted EKF for speed.
///
/// A sample far from the loop's prediction starts a challenge. The loop coasts, while the paper's
/// EKF starts from its state with a boosted covariance and the finder looks at the samples from
/// there on. If the samples come back to the loop it was a click. If the EKF predicts them better,
/// its frequency is the output. The finder's verdict starts the loop again.
class auto_method : public method
{
public:
    auto_method(const tone_params& params, tone_listener& listener) : method(listener)
    {
        auto_method::configure(params);
        d_now.freq = given_omega().value_or(0.0);
        d_hint = given_omega();
        d_finder.restart(d_hint);
    }

    void configure(const tone_params& params) override
    {
        method::configure(params);
        d_loop.configure(params.r, params.q);
    }

    void process(const double* in, size_t count, const tone_outputs& outputs) override
    {
        run(
            in, count, outputs,
            [this](double y, bool usable) {
                d_missing = usable ? 0 : d_missing + 1;
                if (d_stage == stage::following) {
                    follow(y, usable);
                } else if (d_stage == stage::challenged) {
                    challenge(y, usable);
                } else {
                    seek(y);
                }
            },
            [](size_t) { return 0; });
    }

private:
    enum class stage { seeking, following, challenged };

    /// Low, since the finder has already vouched for the tone.
    static constexpr lock_monitor::thresholds lock_limits{8.0, 10.0};

    void follow(double y, bool usable)
    {
        const double predicted = d_loop.advance();
        const double residual = usable ? y - d_loop.dc() - predicted : 0.0;
        latest = {residual, d_loop.noise()};
        show_loop();
        if (square(residual) > d_loop.alarm_level()) {
            begin_challenge(y, residual);
        } else if (d_missing > 1000 + 20.0 * period()) {
            begin_seeking();
        } else if (const auto evidence = d_loop.absorb(residual); evidence && usable) {
            judge(*evidence);
        }
        if (d_watching && d_stage == stage::following) {
            const double least = (d_lock.doubt() > 1.0 ? 0.6 : 1.4) * d_loop.amplitude();
            const auto rival = d_finder.add(y - d_loop.dc(), least);
            if (rival && std::abs(rival->omega() - d_loop.omega()) * rival->window > two_pi) {
                adopt(*rival);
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
        if (found == verdict::absent) {
            begin_seeking();
            return;
        }
        if (found == verdict::present) {
            set_locked(true);
            d_hint.reset();
        }
        // In deep noise a step raises no alarm, only doubt. And where more is left over than the
        // tone holds, it may be the harmonic of a stronger one.
        const bool outweighed = !d_params.freq && d_loop.noise() > 0.5 * square(d_loop.amplitude());
        const bool watch = outweighed || d_lock.doubt() > (d_watching ? 0.0 : 1.0);
        if (watch && !d_watching) {
            d_finder.restart();
            d_began = d_index;
        }
        d_watching = watch;
    }

    void begin_challenge(double y, double residual)
    {
        d_stage = stage::challenged;
        d_began = d_index;
        d_alarm = square(residual);
        d_lead = d_calm = 0.0;
        d_watching = false;
        d_finder.restart();

        // The step came a sample or two ago, so the EKF starts a sample back, with its phase
        // loosened.
        const double omega = d_loop.omega();
        const double boost = d_params.p0.value_or(0.1 * std::min(square(omega), 1.0));
        const std::complex<double> v = d_loop.vector() * phasor(-omega);
        d_ekf.start(v, omega, 0.05 * std::norm(v), boost);
        const vec<3> along{-v.imag(), v.real(), 1.0};
        for (size_t i = 0; i < 3; i++) {
            for (size_t j = 0; j < 3; j++) {
                d_ekf.P[i][j] += i + j < 4 ? boost * along[i] * along[j] : 0.0;
            }
        }
        step_ekf(y - d_loop.dc());
    }

    innovation step_ekf(double y)
    {
        // While the frequency is vague, the linearised model is wrong by the square of its error.
        const double slack = 0.1 * d_ekf.P[2][2] * square(d_loop.amplitude());
        const double blur = square(d_ekf.P[2][2] * d_loop.amplitude());
        d_ekf.predict_extended({blur, blur, 0.0}, d_turn);
        return d_ekf.observe(y, d_loop.noise() + slack);
    }

    void challenge(double y, bool usable)
    {
        const double predicted = d_loop.advance();
        const double centred = usable ? y - d_loop.dc() : predicted;
        const double residual = centred - predicted;
        latest = step_ekf(centred);
        d_lead += (square(residual) - square(latest.value)) / d_loop.noise();
        d_calm = square(residual) < 0.5 * d_loop.alarm_level() ? d_calm + 1.0 : 0.0;

        show_loop();
        const innovation moved{d_ekf.x[2] - d_loop.omega(), d_ekf.P[2][2]};
        const bool plausible = std::abs(d_ekf.amplitude() / d_loop.amplitude() - 1.0) < 0.5;
        if (d_lead > 10.0 && plausible && moved.exceeds(2.5)) {
            d_now.freq = d_ekf.x[2];
            d_now.denoised = d_ekf.x[0];
            d_now.amplitude = d_ekf.amplitude();
        }

        if (const auto tone = d_finder.add(centred)) {
            adopt(*tone);
        } else if (d_calm > std::max(24.0, period()) && d_lead < 10.0) {
            d_loop.excuse(d_alarm);
            d_loop.resume();
            d_stage = stage::following;
        } else if (d_finder.age() > 256.0 + 8.0 * period()) {
            give_up();
        }
    }

    void begin_seeking()
    {
        d_finder.restart(d_hint);
        give_up();
    }

    void give_up()
    {
        d_stage = stage::seeking;
        d_watching = false;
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
            d_finder.restart(d_hint);
            return;
        }
        if (d_hint && d_finder.age() > 2048.0 + 64.0 * two_pi / std::max(*d_hint, 1e-3)) {
            d_hint.reset(); // there is nothing near the given frequency
            d_finder.restart();
        }
        d_mean.add(y, 262144.0);
        if (const auto tone = d_finder.add(y - d_mean.value())) {
            adopt(*tone);
        }
    }

    void adopt(const found_tone& tone)
    {
        gaussian<3> state = tone.state;
        double amplitude = tone.amplitude;
        double noise = 0.0;
        innovation jump;
        if (d_stage == stage::challenged) {
            if (tone.amplitude < 0.25 * d_loop.amplitude() && d_finder.age() < 4.0 * period()) {
                return; // a harmonic, seen before a window is long enough for the tone
            }
            // The EKF has no image to disturb it, so where the finder bears it out it knows better.
            const bool ekf_holds = std::abs(d_ekf.x[2] - tone.omega()) * tone.window < 1.0 &&
                                   std::abs(d_ekf.amplitude() / tone.amplitude - 1.0) < 0.2;
            if (ekf_holds) {
                state = ekf_state();
                amplitude = d_ekf.amplitude();
            }
            const gaussian<3> old = d_loop.state();
            jump = {two_pi * (state.x[1] - old.x[1]),
                    square(two_pi) * (state.P[1][1] + old.P[1][1])};
            if (jump.exceeds(5.0)) {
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
        d_loop.start(state, amplitude, dc, noise);
        d_stage = stage::following;
        d_watching = false;
        d_lock.restart();
        show_loop();
        if (jump.exceeds(5.0) && d_now.locked) {
            announce_jump(d_began, jump);
        }
    }

    /// The EKF's belief, as phase and frequency in cycles.
    gaussian<3> ekf_state() const
    {
        const std::complex<double> v = d_ekf.vector();
        gaussian<3> state{{std::arg(v), d_ekf.x[2] / two_pi, 0.0}, d_ekf.P};
        state.predict_covariance({{{-v.imag() / std::norm(v), v.real() / std::norm(v), 0.0},
                                   {0.0, 0.0, 1.0 / two_pi},
                                   {}}},
                                 {});
        return state;
    }

    stage d_stage = stage::seeking;
    steady_loop d_loop;
    finder d_finder;
    std::optional<double> d_hint;
    bool d_watching = false;
    running_mean d_mean;
    lock_monitor d_lock;
    uint64_t d_zeros = 0, d_missing = 0;

    rotating_vector d_ekf;
    rotation d_turn;
    uint64_t d_began = 0;
    double d_alarm = 0.0;
    double d_lead = 0.0; ///< how much better the EKF has predicted than the loop, in variances
    double d_calm = 0.0; ///< samples in a row that the loop has predicted well
};

} // namespace

std::unique_ptr<method> make_auto_method(const tone_params& params, tone_listener& listener)
{
    return std::make_unique<auto_method>(params, listener);
}

} // namespace gr::kalmanfreq::kernel::tone
