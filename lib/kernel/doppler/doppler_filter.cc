// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/math/check.h"
#include "kernel/math/motion.h"
#include "kernel/math/processor.h"
#include "kernel/tracking/lock_monitor.h"
#include "kernel/tracking/noise_level.h"
#include "monitor.h"

#include <stdexcept>
#include <utility>

namespace gr::kalmanfreq::kernel
{

void doppler_params::validate() const
{
    check::samp_rate(samp_rate);
    check::within("freq", freq, -samp_rate / 2, samp_rate / 2);
    check::within("rate", rate, -square(samp_rate), square(samp_rate));
    check::within("max_accel", max_accel, 0.0, 1e30);
    check::within("noise", noise, 0.0, 1e60);
    check::within("amplitude", amplitude, 1e-30, 1e30);
    if (!(std::abs(period - pi) < 1e-3 || std::abs(period - two_pi) < 1e-3)) {
        throw std::invalid_argument("period is " + std::to_string(period) +
                                    ", but must be pi or 2 pi");
    }
}

std::array<std::array<double, 4>, 4> doppler_transition(double delay)
{
    check::finite("delay", delay);
    return motion::phase_transition<4>(delay);
}

template <typename Sample>
class doppler_filter<Sample>::impl
{
public:
    using measurement = doppler::measurement<Sample>;
    static constexpr size_t N = measurement::states;
    static constexpr bool has_amplitude = N == 5;

    impl(const doppler_params& wanted, doppler_listener& listener) : d_listener(listener)
    {
        configure(wanted);
        reset();
    }

    void configure(const doppler_params& wanted)
    {
        wanted.validate();
        if (wanted.freq != params.freq || wanted.rate != params.rate) {
            belief.x[1] = wanted.freq != params.freq ? wanted.freq : belief.x[1];
            belief.x[2] = wanted.rate != params.rate ? wanted.rate : belief.x[2];
            d_anchor = {0.0, belief.x[1], belief.x[2]};
            d_anchor_age = 0.0;
            start(0);
        }
        if (has_amplitude && params.in_phase_only && !wanted.in_phase_only) {
            belief.decouple(N - 1, belief.P[N - 1][N - 1]);
        }
        params = wanted;
        params.period = pi * nearest(params.period / pi);
        d_dt = 1.0 / params.samp_rate;
        d_block = static_cast<int>(std::clamp(5e-3 * params.samp_rate, 16.0, 1e6));
        const mat<4> F = motion::phase_transition<4>(d_dt);
        d_F[N - 1][N - 1] = 1.0;
        for (size_t i = 0; i < 4; i++) {
            std::copy(F[i].begin(), F[i].end(), d_F[i].begin());
        }
        set_noises();
    }

    void reset()
    {
        belief.x = {0.0, params.freq, params.rate};
        belief.P = {};
        d_anchor = {0.0, params.freq, params.rate};
        d_anchor_age = 0.0;
        d_lost = true;
        start(0);
    }

    KALMANFREQ_VECTORISED void
    process(const Sample* in, size_t count, const doppler_outputs& outputs)
    {
        for (size_t k = 0; k < count; k++, d_index++) {
            const bool usable = is_usable(in[k]);
            skipped += usable ? 0 : 1;
            // An exact zero is what a dead input gives, through a phase detector too.
            step(in[k], usable && (in[k] != Sample() || d_index == 0));
            for (size_t port = 0; port < 3; port++) {
                if (outputs[port] != nullptr) {
                    outputs[port][k] = belief.x[port + 1];
                }
            }
            if (outputs[3] != nullptr) {
                outputs[3][k] = wrap(belief.x[0]);
            }
            if (has_amplitude && outputs[4] != nullptr) {
                outputs[4][k] = belief.x[N - 1];
            }
        }
    }

    doppler_estimate estimate() const
    {
        return {belief.x[1],
                belief.x[2],
                belief.x[3],
                wrap(belief.x[0]),
                has_amplitude ? belief.x[N - 1] : 0.0,
                std::sqrt(belief.P[1][1]),
                d_locked};
    }

    doppler_params params;
    gaussian<N> belief;
    innovation latest;
    uint64_t skipped = 0;

private:
    /// Samples that give the first phase, amplitude and noise.
    static constexpr int warm_up = 32;
    static constexpr int noise_block = 16;
    /// High, since no search has vouched for the signal.
    static constexpr lock_monitor::thresholds lock_limits{20.0, 15.0};

    void step(Sample y, bool present)
    {
        if (d_index > 0) {
            belief.template predict<shape::unit_upper>(d_F, d_Q);
        }
        if (params.wrap && std::abs(belief.x[0]) > 1e3) {
            belief.x[0] = wrap(belief.x[0]);
        }
        if (present && d_warmed == warm_up) {
            const doppler::reading seen = measurement::update(belief, y, d_r, d_gain, params);
            latest = seen.e;
            d_monitor.add(seen);
            d_noise_sum += seen.noise;
            if constexpr (has_amplitude) {
                belief.x[4] = std::max(belief.x[4], d_least_amplitude);
            }
            if (!(std::abs(belief.x[0]) < 1e6 && std::abs(belief.x[1]) < params.samp_rate)) {
                lose(false); // thrown by a sudden, vast change of level
            } else if (++d_noise_count == noise_block) {
                learn_noise();
            }
        } else if (present) {
            warm(y);
        }
        d_heard = d_heard || present;
        if (++d_filled >= d_block) {
            end_block();
        }
    }

    /// Each failed \p attempt widens the range of frequencies that the next can pull in.
    void start(int attempt)
    {
        d_attempt = attempt;
        d_warmed = 0;
        d_warm_sum = d_warm_power = 0.0;
        d_lock.restart();
        d_monitor = {};
    }

    [[gnu::noinline]] void warm(Sample y)
    {
        const std::complex<double> vector = measurement::as_vector(y, belief.x[0], params);
        d_warm_sum += vector / double{warm_up};
        d_warm_power += std::norm(vector) / warm_up;
        if (++d_warmed < warm_up) {
            return;
        }
        const double coherent = std::max(std::norm(d_warm_sum), 0.03 * d_warm_power);
        const double scatter = std::max(d_warm_power - coherent, 1e-6 * d_warm_power);
        const double freq_std = 5e-4 * params.samp_rate * (1 << (2 * (d_attempt % 4)));
        const double rate_std = 0.3 * square(freq_std);
        const double turn = has_amplitude ? 1.0 : params.period / two_pi;
        belief.x[0] = wrap(belief.x[0] + turn * std::arg(d_warm_sum), turn * two_pi);
        belief.P = {};
        belief.P[0][0] = square(turn) * std::min(0.05 + scatter / (warm_up * coherent), 1.0);
        belief.P[1][1] = square(freq_std);
        belief.P[2][2] = square(rate_std);
        belief.P[3][3] = square(params.max_accel.value_or(rate_std));
        if constexpr (has_amplitude) {
            belief.x[4] = std::sqrt(coherent);
            belief.P[4][4] = 0.1 * coherent + scatter / warm_up;
            d_noise.start((params.in_phase_only ? 0.25 : 0.5) * scatter);
        } else {
            d_noise.start(square(turn) * std::min(-std::log(coherent / d_warm_power) + 1e-6, 2.2));
        }
        d_noise_sum = d_noise_count = 0;
        set_noises();
    }

    [[gnu::noinline]] void learn_noise()
    {
        d_noise.add(d_noise_sum / noise_block);
        d_noise_sum = d_noise_count = 0;
        set_measurement_noise();
    }

    void set_measurement_noise()
    {
        const double unit = has_amplitude ? square(belief.x[N - 1]) : 1.0;
        const double given = params.noise.value_or(0.0) * (has_amplitude ? 0.5 : 1.0);
        d_r = std::max(params.noise ? given : d_noise.value(), 1e-13 * unit + 1e-200);
        if (!has_amplitude) {
            // In deep noise the wrapped error's mean is only this share of the true error, as its
            // variance nears that of a uniform angle. Dividing by it keeps the loop damped.
            const double uniform = square(params.period) / 12.0;
            const double slope =
                params.noise ? 1.0 : std::clamp(1.645 * (1.0 - d_r / uniform), 0.15, 1.0);
            d_gain = 1.0 / slope;
            d_r *= square(d_gain);
        }
    }

    /// The spectral density of the noise on the phase, in rad^2 s: 1 / (2 C/N0).
    double phase_density() const
    {
        const double slope =
            has_amplitude ? square(belief.x[N - 1]) * (params.in_phase_only ? 0.5 : 1.0) : 1.0;
        return d_r * d_dt / (slope + 1e-200);
    }

    /// In rad/s: the phase variance of this fourth-order loop is 2.6 w times that density.
    double widest() const { return std::min({0.03 / phase_density(), 1.0 / (d_block * d_dt)}); }

    void set_noises()
    {
        if constexpr (has_amplitude) {
            if (params.amplitude) {
                belief.x[4] = *params.amplitude;
                belief.decouple(4, 0.0);
            }
        }
        set_measurement_noise();
        const double natural = std::min(d_monitor.bandwidth(), widest());
        const double learned = square(square(square(natural))) * phase_density() / square(two_pi);
        const double limit = square(square(square(0.1 / d_dt))) * phase_density() / square(two_pi);
        const double density =
            params.max_accel ? std::min(square(*params.max_accel), limit) : learned;
        const mat<4> Q = motion::phase_noise<4>(d_dt, std::max(density, 1e-48 * limit));
        for (size_t i = 0; i < 4; i++) {
            std::copy(Q[i].begin(), Q[i].end(), d_Q[i].begin());
        }
        if constexpr (has_amplitude) {
            // The amplitude is averaged to 0.4 %, but for a second at the most.
            const double gain =
                std::clamp(1.8e-5 * square(belief.x[4]) / d_r, std::min(d_dt, 1e-3), 0.02);
            d_Q[4][4] = params.amplitude ? 0.0 : square(gain) * d_r;
            d_least_amplitude = params.amplitude ? 0.0 : std::sqrt(belief.P[4][4] + 1e-200);
        }
    }

    [[gnu::noinline]] void end_block()
    {
        const double seconds = d_filled * d_dt;
        d_filled = 0;
        d_anchor_age += seconds;
        const bool in_band = std::abs(belief.x[1]) < 0.5 * params.samp_rate;
        // Silence ends the lock within ten blocks, or 0.3 s.
        const double silence = -(0.1 + seconds / 0.3) * lock_limits.absent;
        if (!std::exchange(d_heard, false) &&
            (!d_locked || d_lock.add(silence, lock_limits) == verdict::absent)) {
            reset(); // silence
        } else if (d_warmed == warm_up) {
            const verdict found = d_lock.add(d_monitor.end_block(seconds, widest()), lock_limits);
            if (found == verdict::absent || !in_band) {
                lose(in_band);
            } else if (found == verdict::present && d_lock.doubt() == 0.0) {
                d_lost = false;
                d_anchor = {0.0, belief.x[1], belief.x[2]};
                d_anchor_age = 0.0;
                d_attempt = -1;
            }
            set_noises();
        }
        if (d_locked == d_lost) {
            d_locked = !d_lost;
            d_listener.on_lock(d_index, estimate());
        }
    }

    /// Tries again along the last path that was good, for as long as that is in the band.
    void lose(bool in_band)
    {
        d_lost = true;
        if (!params.wrap && in_band) {
            d_lock.restart(); // it is there to show its faults
            return;
        }
        vec<3> path = multiply(motion::phase_transition<3>(d_anchor_age), d_anchor);
        if (!(std::abs(path[1]) < 0.5 * params.samp_rate) || d_attempt > 100) {
            path = d_anchor = {0.0, params.freq, 0.0};
        }
        belief.x = {0.0, path[1], path[2]};
        belief.P = {};
        start(std::min(d_attempt + 1, 104 + (d_attempt + 1) % 4));
    }

    doppler_listener& d_listener;
    double d_dt = 1.0;
    mat<N> d_F{}, d_Q{};
    double d_r = 1.0;
    double d_gain = 1.0; ///< on a phase detector's error
    double d_least_amplitude = 0.0;
    uint64_t d_index = 0;

    int d_warmed = 0;
    std::complex<double> d_warm_sum;
    double d_warm_power = 0.0;
    noise_level d_noise;
    double d_noise_sum = 0.0;
    int d_noise_count = 0;

    doppler::monitor d_monitor;
    int d_block = 1, d_filled = 0, d_attempt = 0;
    bool d_heard = false, d_lost = true, d_locked = false;
    lock_monitor d_lock;
    vec<3> d_anchor{};
    double d_anchor_age = 0.0;
};

template <typename Sample>
doppler_filter<Sample>::doppler_filter(const doppler_params& params, doppler_listener& listener)
    : d_impl(std::make_unique<impl>(params, listener))
{
}

template <typename Sample>
doppler_filter<Sample>::~doppler_filter() = default;

template <typename Sample>
void doppler_filter<Sample>::process(const Sample* in, size_t count, const doppler_outputs& outputs)
{
    const flush_denormals guard;
    d_impl->process(in, count, outputs);
}

template <typename Sample>
void doppler_filter<Sample>::configure(const doppler_params& params)
{
    d_impl->configure(params);
}

template <typename Sample>
void doppler_filter<Sample>::reset()
{
    d_impl->reset();
}

template <typename Sample>
const doppler_params& doppler_filter<Sample>::params() const
{
    return d_impl->params;
}

template <typename Sample>
doppler_estimate doppler_filter<Sample>::estimate() const
{
    return d_impl->estimate();
}

template <typename Sample>
innovation doppler_filter<Sample>::last_innovation() const
{
    return d_impl->latest;
}

template <typename Sample>
uint64_t doppler_filter<Sample>::skipped() const
{
    return d_impl->skipped;
}

template class doppler_filter<sample>;
template class doppler_filter<float>;

} // namespace gr::kalmanfreq::kernel
