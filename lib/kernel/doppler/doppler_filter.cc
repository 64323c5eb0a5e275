// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detection/lock_monitor.h"
#include "kernel/math/check.h"
#include "kernel/math/motion.h"
#include "kernel/math/processor.h"
#include "monitor.h"
#include "noises.h"
#include "recovery.h"
#include "warm_up.h"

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
    /// The EKF has the amplitude as a fifth and last state.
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
            state.x[index::freq] = wanted.freq != params.freq ? wanted.freq : state.x[index::freq];
            state.x[index::rate] = wanted.rate != params.rate ? wanted.rate : state.x[index::rate];
            d_recovery.start(state.x[index::freq], state.x[index::rate]);
            start();
        }
        if (has_amplitude && params.in_phase_only && !wanted.in_phase_only) {
            state.decouple(N - 1, state.P[N - 1][N - 1]);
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
        state.x = {0.0, params.freq, params.rate};
        state.P = {};
        d_recovery.start(params.freq, params.rate);
        d_lost = true;
        start();
    }

    KALMANFREQ_VECTORISED void
    process(const Sample* in, size_t count, const doppler_outputs& outputs)
    {
        for (size_t k = 0; k < count; k++, d_index++) {
            if constexpr (has_amplitude) {
                while (const size_t taken = fast_path(in, k, count, outputs)) {
                    k += taken;
                }
                if (k == count) {
                    break;
                }
            }
            const bool usable = is_usable(in[k]);
            skipped += usable ? 0 : 1;
            // An exact zero is what a dead input gives, through a phase detector too.
            step(in[k], usable && (in[k] != Sample() || d_index == 0));
            write(outputs, k, state.x, state.x[N - 1]);
        }
    }

    doppler_estimate estimate() const
    {
        return {state.x[index::freq],
                state.x[index::rate],
                state.x[index::accel],
                wrap(state.x[index::phase]),
                has_amplitude ? state.x[N - 1] : 0.0,
                std::sqrt(state.P[index::freq][index::freq]),
                d_locked};
    }

    doppler_params params;
    gaussian<N> state;
    innovation latest;
    uint64_t skipped = 0;

private:
    static constexpr int noise_block = 16;
    /// Beyond this many radians the phase is wrapped, so that it keeps its precision.
    static constexpr double largest_phase = 1e3;
    /// The threshold for lock is high, since no search has confirmed that there is a signal.
    static constexpr lock_monitor::thresholds lock_limits{20.0, 15.0};

    void step(Sample y, bool present)
    {
        if (d_index > 0) {
            state.template predict<shape::unit_upper>(d_F, d_noises.Q);
        }
        if (params.wrap && std::abs(state.x[index::phase]) > largest_phase) {
            state.x[index::phase] = wrap(state.x[index::phase]);
        }
        if (present && d_warm_up.is_done()) {
            const doppler::reading seen =
                d_measurement.update(state, y, d_noises.r, d_noises.gain, params);
            latest = seen.e;
            d_monitor.add(seen);
            d_noise_sum += seen.noise;
            if constexpr (has_amplitude) {
                state.x[doppler::amplitude_index] =
                    std::max(state.x[doppler::amplitude_index], d_noises.least_amplitude);
            }
            if (has_diverged(state.x)) {
                lose(false);
            } else if (++d_noise_count == noise_block) {
                learn_noise();
            }
        } else if (present) {
            warm(y);
        }
        d_has_input = d_has_input || present;
        if (++d_filled >= d_block) {
            end_block();
        }
    }

    /// Does what step() does for the EKF, with its state on the stack, for the uneventful samples
    /// before the last of a block. Returns how many it took.
    template <typename Complex>
    size_t fast_path(const Complex* in, size_t first, size_t count, const doppler_outputs outputs)
    {
        const auto room = static_cast<size_t>(
            std::max(std::min(noise_block - d_noise_count, d_block - d_filled - 1), 0));
        if (room == 0 || d_index == 0 || params.in_phase_only || !d_warm_up.is_done()) {
            return 0;
        }
        doppler::split_state parts(state);
        const mat<4> F = doppler::corner_of(d_F), Q = doppler::corner_of(d_noises.Q);
        const double wander = d_noises.Q[N - 1][N - 1], r = d_noises.r;
        const double least = d_noises.least_amplitude, radians = two_pi / params.samp_rate;
        auto meter = d_measurement;
        auto monitor = d_monitor;
        auto e = latest;
        double noise = d_noise_sum;
        bool diverged = false;
        size_t k = first;
        for (const size_t end = std::min(count, first + room); k < end && !diverged; k++) {
            const vec<4>& x = parts.moving.x;
            if (!is_usable(in[k]) || in[k] == sample() ||
                std::abs(x[index::phase]) > largest_phase) {
                break;
            }
            parts.moving.predict<shape::unit_upper>(F, Q);
            parts.level.P[0][0] += wander;
            const doppler::reading seen = meter.update(parts, in[k], r, radians);
            parts.level.x[0] = std::max(parts.level.x[0], least);
            e = seen.e;
            monitor.add(seen);
            noise += seen.noise;
            write(outputs, k, x, parts.level.x[0]);
            diverged = has_diverged(x);
        }
        parts.join(state);
        d_measurement = meter, d_monitor = monitor, latest = e, d_noise_sum = noise;
        const auto taken = static_cast<int>(k - first);
        d_noise_count += taken, d_filled += taken, d_index += taken;
        d_has_input = d_has_input || taken > 0;
        if (diverged) {
            lose(false);
            write(outputs, k - 1, state.x, state.x[N - 1]);
        } else if (d_noise_count == noise_block) {
            learn_noise();
        }
        return k - first;
    }

    /// A sudden, vast change of level can make the filter diverge.
    template <size_t M>
    bool has_diverged(const vec<M>& x) const
    {
        return !(std::abs(x[index::phase]) < 1e6 && std::abs(x[index::freq]) < params.samp_rate);
    }

    template <size_t M>
    static void write(const doppler_outputs& outputs, size_t k, const vec<M>& x, double amplitude)
    {
#pragma GCC unroll 3
        for (size_t port = 0; port < 3; port++) {
            if (outputs[port] != nullptr) {
                outputs[port][k] = x[index::freq + port];
            }
        }
        if (outputs[3] != nullptr) {
            outputs[3][k] = wrap(x[index::phase]);
        }
        if (has_amplitude && outputs[4] != nullptr) {
            outputs[4][k] = amplitude;
        }
    }

    void start()
    {
        d_warm_up = {};
        d_lock.restart();
        d_monitor = {};
    }

    [[gnu::noinline]] void warm(Sample y)
    {
        d_warm_up.add(measurement::as_vector(y, state.x[index::phase], params));
        if (d_warm_up.is_done()) {
            d_noises.learned.start(
                d_warm_up.start(state, d_recovery.freq_std() * params.samp_rate, params));
            d_noise_sum = d_noise_count = 0;
            set_noises();
        }
    }

    [[gnu::noinline]] void learn_noise()
    {
        d_noises.learned.add(d_noise_sum / noise_block);
        d_noise_sum = d_noise_count = 0;
        d_noises.set_measurement(state, params);
    }

    void set_noises() { d_noises.set_all(state, params, d_monitor.bandwidth(), d_block); }

    [[gnu::noinline]] void end_block()
    {
        const double seconds = d_filled * d_dt;
        d_filled = 0;
        d_recovery.wait(seconds);
        const bool in_band = std::abs(state.x[index::freq]) < 0.5 * params.samp_rate;
        // Silence ends the lock within ten blocks, or 0.3 s.
        const double silence = -(0.1 + seconds / 0.3) * lock_limits.absent;
        if (!std::exchange(d_has_input, false) &&
            (!d_locked || d_lock.add(silence, lock_limits) == verdict::absent)) {
            // The input is silent, so the filter starts again from cold.
            reset();
        } else if (d_warm_up.is_done()) {
            const verdict found = d_lock.add(
                d_monitor.end_block(seconds, d_noises.widest(state, params, d_block)), lock_limits);
            if (found == verdict::absent || !in_band) {
                lose(in_band);
            } else if (found == verdict::present && d_lock.doubt() == 0.0) {
                d_lost = false;
                d_recovery.confirm(state.x[index::freq], state.x[index::rate]);
            }
            set_noises();
        }
        if (d_locked == d_lost) {
            d_locked = !d_lost;
            d_listener.on_lock(d_index, estimate());
        }
    }

    void lose(bool in_band)
    {
        d_lost = true;
        if (!params.wrap && in_band) {
            // Without wrapping, the filter is there to show its faults, so it runs on.
            d_lock.restart();
            return;
        }
        const vec<3> path = d_recovery.next(params.freq, params.samp_rate);
        state.x = {0.0, path[index::freq], path[index::rate]};
        state.P = {};
        start();
    }

    doppler_listener& d_listener;
    double d_dt = 1.0;
    mat<N> d_F{};
    uint64_t d_index = 0;

    measurement d_measurement;
    doppler::warm_up d_warm_up;
    doppler::noises<N> d_noises;
    double d_noise_sum = 0.0;
    int d_noise_count = 0;

    doppler::monitor d_monitor;
    int d_block = 1, d_filled = 0;
    bool d_has_input = false, d_lost = true, d_locked = false;
    lock_monitor d_lock;
    doppler::recovery d_recovery;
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
