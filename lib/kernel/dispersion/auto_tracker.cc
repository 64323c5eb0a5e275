// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/math/sigma_points.h"
#include "kernel/math/statistics.h"
#include "ripple_meter.h"
#include "slope_search.h"
#include "tracker.h"

namespace gr::kalmanfreq::kernel::dispersion
{
namespace
{

/// These name the places in the tracker's state.
constexpr size_t spread_index = 0, delay_index = 1, drift_index = 2;

/// The default tracker is a sigma-point filter on spread, delay and the delay's drift, all in
/// samples, behind
/// a discriminator that needs neither gain nor phase.
///
/// The search multiplies each frame's spectrum by the conjugate of the reference's, and for each
/// slope on a grid an inverse FFT gives the correlation at every delay. What is then left of the
/// phase across the band is projected on a line and a parabola, which give the errors of the delay
/// and of the slope. The carrier offset, up to about 100 Hz, comes from the change of phase between
/// frames. While the sounding is absent, the slope coasts. A reference under 512 samples is summed
/// over several periods, so its rows repeat.
class auto_tracker : public tracker
{
public:
    auto_tracker(const dispersion_params& wanted, correlator& frames)
        : d_frames(frames), d_discriminator(frames), d_search(frames, d_discriminator),
          d_per_slope(spread_per_slope(wanted.samp_rate)),
          // A short reference is summed over several periods, but not for so long that the carrier
          // turns.
          d_periods(std::max(std::min(1024.0, 2e-3 * wanted.samp_rate) / frames.size(), 1.0))
    {
        params = wanted;
        estimate = {params.slope, params.slope_std.value_or(search_range(params) / std::sqrt(3.0))};
        d_estimate.x[spread_index] = estimate.slope * d_per_slope;
        d_estimate.P[spread_index][spread_index] = square(estimate.slope_std * d_per_slope);
    }

    size_t periods() const override { return d_periods; }

    void update(const sample* frame) override
    {
        predict();
        double significance = 0.0;
        double power = 0.0;
        if (d_found && d_frames.load(frame, d_periods, d_offset)) {
            const discriminator::reading seen = measure();
            significance = d_frames.significance(seen.correlation);
            power = std::norm(seen.correlation) * square(d_frames.scale());
            if (significance > (estimate.locked ? 6.0 : 12.0)) {
                follow(seen);
            } else {
                d_last_phase.reset();
            }
        }
        const double evidence = std::min(significance, 16.0) - 5.0;
        d_lock = std::clamp(d_lock + evidence, 0.0, 25.0);
        estimate.locked = d_lock > (estimate.locked ? 0.0 : 20.0);

        // A correlation far below the usual may be the skirt of a peak that has moved.
        d_usual_power += (power - d_usual_power) * (power > d_usual_power ? 0.2 : 0.002);
        d_search_budget = std::min(d_search_budget + searches_a_frame, 3.0 * search_cost());
        if ((evidence < 0.0 || power < 0.3 * d_usual_power) && d_search_budget >= 0.0) {
            search(frame, power);
        }

        d_estimate.x[delay_index] = wrap<double>(d_estimate.x[delay_index], d_frames.size());
        const double delay =
            d_estimate.x[delay_index] + (d_estimate.x[delay_index] < 0.0 ? d_frames.size() : 0.0);
        const double variance = d_estimate.P[spread_index][spread_index] +
                                d_ripple.variance() * square(d_discriminator.spread_unit());
        estimate = {d_estimate.x[spread_index] / d_per_slope, std::sqrt(variance) / d_per_slope,
                    estimate.locked, delay / params.samp_rate,
                    d_offset * params.samp_rate / two_pi};
    }

private:
    /// On average, the search may spend so many inverse FFTs on each frame.
    static constexpr double searches_a_frame = 4.0;
    /// The first so many sweeps of a search do not count against its budget.
    static constexpr uint64_t free_sweeps = 4;
    /// The search covers carrier offsets of up to so many Hz for certain.
    static constexpr double max_offset = 100.0;

    double length() const { return 1.0 * d_periods * d_frames.size(); }

    int search_steps() const { return d_search.steps_for(search_range(params) * d_per_slope); }
    double search_cost() const { return d_search.cost(search_steps()); }

    void predict()
    {
        const double unit = d_discriminator.delay_unit();
        d_estimate.predict({{{std::pow(params.damping, d_periods), 0, 0}, {0, 1, 1}, {0, 0, 1}}},
                           diagonal<3>({d_periods * square(params.walk * d_per_slope),
                                        square(0.02 * unit), square(0.002 * unit)}));
        // The filter may have coasted for longer than its drift is good for.
        if (d_estimate.P[delay_index][delay_index] > square(unit)) {
            d_estimate.x[drift_index] = 0.0;
            d_estimate.decouple(delay_index, square(0.3 * unit));
            d_estimate.decouple(drift_index, square(0.1 * unit));
        }
    }

    discriminator::reading measure()
    {
        return d_discriminator.measure(
            d_frames.undone(d_estimate.x[spread_index], d_estimate.x[delay_index]));
    }

    std::array<innovation, 2> correct(const discriminator::reading& seen)
    {
        const vec<3> undone = d_estimate.x;
        const auto model = [&](const vec<3>& state) {
            return d_discriminator.expect(state[spread_index] - undone[spread_index],
                                          state[delay_index] - undone[delay_index]);
        };
        // The discriminator is only good for a phase error of about a radian across the band.
        const double widest = square(0.4 * d_discriminator.spread_unit());
        if (d_estimate.P[spread_index][spread_index] > widest) {
            d_estimate.revise(spread_index, 0.0, widest);
        }
        return sigma_points<3>(1.0, 2.0, 0.0).update(d_estimate, model, seen.shape, noise_of(seen));
    }

    double noise_of(const discriminator::reading& seen) const
    {
        return 0.5 * d_frames.noise(seen.correlation) / std::norm(seen.correlation);
    }

    void follow(const discriminator::reading& seen)
    {
        follow_carrier(seen.correlation);
        const gaussian<3> before = d_estimate;
        const auto [delay, spread] = correct(seen);
        latest = spread;
        d_ripple.add(seen, noise_of(seen),
                     std::clamp(1.0 - noise_of(seen) / spread.variance, 0.0, 1.0));
        // Errors that keep their sign show a step, or a quicker walk than was declared.
        d_bias = 0.8 * d_bias + 0.6 * std::clamp(spread.normalised(), -8.0, 8.0);
        const bool is_biased = std::abs(d_bias) > 4.0 && params.walk > 0.0;
        if (is_biased || delay.exceeds(5.0)) {
            d_estimate = before;
            d_estimate.P[spread_index][spread_index] +=
                is_biased ? 0.5 * square(spread.value * d_discriminator.spread_unit()) : 0.0;
            d_estimate.P[delay_index][delay_index] +=
                square(std::min(std::abs(delay.value), 0.4) * d_discriminator.delay_unit());
            d_bias = is_biased ? 0.0 : d_bias;
            correct(seen);
        }
    }

    // The carrier's offset is how far its phase turns from frame to frame, if it does so steadily.
    void follow_carrier(std::complex<double> correlation)
    {
        const double phase =
            std::arg(correlation) - d_discriminator.mean_lag(d_estimate.x[spread_index], 0.0);
        if (d_last_phase) {
            const double moved =
                wrap<double>(d_estimate.x[delay_index] - d_last_delay, d_frames.size());
            const std::complex<double> turn =
                phasor(phase - *d_last_phase - d_discriminator.mean_lag(0.0, moved));
            d_turn[0].add(turn.real(), 16.0);
            d_turn[1].add(turn.imag(), 16.0);
            const std::complex<double> mean(d_turn[0].value(), d_turn[1].value());
            const double error = std::abs(mean) > 0.7 ? wrap(std::arg(mean) - d_offset * length())
                                                      : wrap(-d_offset * length());
            d_offset += error / length();
        }
        d_last_phase = phase;
        d_last_delay = d_estimate.x[delay_index];
    }

    void search(const sample* frame, double power_to_beat)
    {
        // A long frame also needs the carrier's offset; each search tries another, from 0 outwards.
        const double offset_step = pi / length();
        const int offsets =
            std::min(two_pi * max_offset / params.samp_rate / offset_step + 0.5, 16.0);
        const int turn = d_search.sweeps() % (2 * offsets + 1);
        const int steps = turn % 2 == 0 ? -turn / 2 : (turn + 1) / 2;
        if (!d_frames.load(frame, d_periods, steps * offset_step)) {
            d_search.restart();
            return;
        }
        d_search_budget -= d_search.sweeps() >= free_sweeps ? search_cost() : 0.0;
        const double centre = d_found && estimate.locked && search_steps() == 0
                                  ? d_estimate.x[spread_index]
                                  : params.slope * d_per_slope;
        const auto found =
            d_search.dwell(centre, search_steps(), 2.0 * power_to_beat / square(d_frames.scale()));
        if (!found) {
            return;
        }

        d_offset = 0.0;
        double best = 0.0;
        for (int half_steps = -2 * offsets; half_steps <= 2 * offsets; half_steps++) {
            const double offset = 0.5 * half_steps * offset_step;
            d_frames.load(frame, d_periods, offset);
            if (const double power = std::norm(d_frames.correlation(found->spread, found->delay));
                power > best) {
                best = power;
                d_offset = offset;
            }
        }
        d_frames.load(frame, d_periods, d_offset);
        start(*found);
    }

    // The filter is run on the one frame a few times, each from where the last ended.
    void start(const slope_search::detection& found)
    {
        const double spread_std =
            std::min(0.3 * d_discriminator.spread_unit(), search_range(params) * d_per_slope);
        const double unit = d_discriminator.delay_unit();
        d_estimate.x = {found.spread, found.delay, 0.0};
        for (int pass = 0; pass < 4; pass++) {
            if (search_steps() == 0) {
                d_estimate.x[spread_index] =
                    found.spread; // the user's prior is narrower than the grid
            }
            d_estimate.P =
                diagonal<3>({square(spread_std), square(0.3 * unit), square(0.1 * unit)});
            correct(measure());
        }
        d_usual_power = std::norm(measure().correlation) * square(d_frames.scale());
        d_found = true;
        d_last_phase.reset();
        d_turn = {};
        d_bias = 0.0;
        d_search.restart();
    }

    correlator& d_frames;
    const discriminator d_discriminator;
    slope_search d_search;
    const double d_per_slope;
    const size_t d_periods;

    gaussian<3> d_estimate;
    ripple_meter d_ripple;
    bool d_found = false;
    double d_lock = 0.0; ///< nats
    double d_bias = 0.0;
    double d_usual_power = 0.0;
    double d_search_budget = 0.0;

    double d_offset = 0.0; ///< rad a sample
    std::optional<double> d_last_phase;
    double d_last_delay = 0.0;
    std::array<running_mean, 2> d_turn;
};

} // namespace

std::unique_ptr<tracker> make_auto_tracker(const dispersion_params& params, correlator& frames)
{
    return std::make_unique<auto_tracker>(params, frames);
}

} // namespace gr::kalmanfreq::kernel::dispersion
