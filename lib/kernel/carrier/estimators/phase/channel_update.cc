// SPDX-License-Identifier: GPL-3.0-or-later
// This file turns the samples of one update of a channel into a measurement.
#include "channel.h"

#include <utility>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

using stage = life_cycle::stage;

/// A sample's signal-to-noise ratio is taken to be at most this, which is about what the rounding
/// of a float allows.
constexpr double largest_snr = 1e9;
/// A line of unknown level is first taken to have at least this signal-to-noise ratio in a sum.
constexpr double first_snr = 0.6;
/// A filter whose chirp rate passes this many cycles per sample squared has gone astray, since
/// sampling cannot tell a rate near 1 from none.
constexpr double wildest_rate = 0.05;
/// The lock statistic expects at least this coherence of a locked line. Otherwise a filter that had
/// lost the line would excuse itself by its own large phase variance.
constexpr double least_coherence = 0.75;
/// The filter of a weak line slips a cycle now and then, and recovers. So the lock evidence of a
/// locked line is scaled down, to this share for the weakest.
constexpr double weak_evidence_share = 0.35;
/// From this signal-to-noise ratio of a sum upwards cycle slips are rare, and the lock evidence
/// counts in full.
constexpr double slipless_snr = 3.25;
/// A line with less than this share of its usual power is in a fade.
constexpr double unfaded_power = 0.5;
/// With less than this share of the line's usual power, a sum says nothing of the phase.
constexpr double detectable_power = 0.01;
/// The random walk of the phase is averaged over this many updates.
constexpr double walk_memory = 200.0;
/// The reliable state estimates that are remembered lie this many updates apart.
constexpr double reliable_spacing = 16.0;
/// A fast phase loop is slower than the phase, so its corrections run in one direction for a while.
/// Their sum has this many times the variance that uncorrelated corrections would give.
constexpr double correction_excess = 2.0;
/// After this many time constants, the fast phase loop has made up for an error of frequency.
constexpr double fast_loop_memory = 2.0;
/// A line is expected at the frequency that the user gave for this many updates.
constexpr uint64_t awaited_updates = 100;
/// No signal is followed through so many aliases, so a filter at this many cycles a sample has
/// diverged.
constexpr double wildest_freq = 1e4;
/// Beyond this many radians, whole turns are taken out of the phase so that it keeps its precision.
constexpr double largest_phase = 1e5;

/// Approximates exp(-variance / 2), which is the expected cosine of a Gaussian phase error.
double coherence_of(double variance)
{
    return 1.0 / (1.0 + 0.5 * variance * (1 + 0.25 * variance));
}

} // namespace

// One sum is all there is to go by, so the power that its mean leaves unexplained is taken as the
// noise.
void channel::take_first_level(const correlator::sum& latest, double middle)
{
    const double whole = power_of(latest.mean);
    const double noise = std::max(latest.count > 2.0 ? latest.rest : whole, whole / largest_snr);
    const double power = std::max(whole - noise / latest.count, first_snr * noise / latest.count);
    d_knows_level = true;
    d_noise.start(noise);
    d_power.start(d_reliable_power = power, first_weight);
    const state_estimate given = d_reliable[0].at(middle);
    const double coherence = std::exp(-0.5 * given.P[index::phase][index::phase]);
    d_estimator.start(given, std::sqrt(power) * coherence, power * (1.0 - coherence), conditions());
}

size_t channel::remaining(double now, bool has_neighbours)
{
    if (d_length == 0) {
        const double samp_rate = d_setup.params.samp_rate;
        const sweep curve = sweep_of(state_at(now), samp_rate);
        d_length = d_integration.wanted();
        if (d_setup.has_image()) {
            d_mixed = sweep_of(d_known.at(now), samp_rate);
            d_length = whole_periods((curve + d_mixed).step, d_length, d_setup.longest);
        }
        d_correlator.start(curve, d_length);
        const bool is_known = has_neighbours && d_lock.life().holds_lock() && d_knows_level;
        d_replica = is_known ? d_estimator.mixture().gain : 0.0;
        d_is_dead = true;
        if (d_integration.trails() && power_of(d_replica) > detectable_power * d_power.usual()) {
            d_cancellation.start(curve, d_length, d_replica);
        } else {
            d_cancellation.rest();
        }
        d_replica = is_seen_uncancelled() ? d_replica : 0.0;
        if (d_setup.model.has_fast_loop) {
            const double amplitude = d_knows_level ? std::sqrt(d_power.usual()) : 0.0;
            d_fast_loop.start(curve, amplitude, d_setup.model.order,
                              d_allows_fast_loop && is_expected());
        }
    }
    return d_length - d_filled;
}

// The fast phase loop may take control only of a line that is expected to be there. Being wide, it
// would also pull in a line that is far from where this one was lost.
bool channel::is_expected() const
{
    return d_is_awaited || !(is(stage::coasting) || is(stage::lost));
}

void channel::cancel(sample* x, size_t count, sample* scratch) const
{
    d_correlator.subtract_line(d_replica, x, count);
    if (d_setup.has_image()) {
        std::fill_n(scratch, count, sample());
        d_correlator.subtract_line(d_replica, scratch, count);
        if (!d_known.is_zero()) {
            derotate(scratch, scratch, count,
                     sweep{-2.0 * d_mixed.phase, -2.0 * d_mixed.step, -2.0 * d_mixed.chirp},
                     d_filled);
        }
        std::transform(x, x + count, scratch, x,
                       [](sample a, sample b) { return a + std::conj(b); });
    }
}

void channel::add(const sample* x, const sample* raw, size_t count, bool dead)
{
    d_cancellation.add(raw, count);
    d_is_dead = d_is_dead && dead;
    d_correlator.add(x, count);
    if (d_setup.model.has_fast_loop) {
        d_fast_loop.add(x, count);
    }
    d_filled += count;
}

channel::step_result channel::update(double now)
{
    correlator::sum latest = d_correlator.finish(d_setup.has_image(), d_mixed);
    latest.mean = d_is_dead ? 0.0 : latest.mean + d_replica;
    const std::optional<fast_phase_loop::outcome> fast = d_fast_loop.finish();
    if (fast && latest.mean != 0.0) {
        const double moved = power_of(fast->mean) - power_of(latest.mean);
        latest.rest =
            std::max(latest.rest - moved * latest.count / std::max(latest.count - 1, 1.0), 0.0);
        latest.mean = fast->mean;
    }
    d_length = d_filled = 0;
    d_updates++;
    const double middle = now - d_setup.seconds(0.5 * (latest.count + 1.0));
    const double nco_phase = d_correlator.curve().at(0.5 * (latest.count - 1.0));
    const bool silent = latest.mean == 0.0;
    if (!d_knows_level && !silent) {
        take_first_level(latest, middle);
    }
    d_estimator.predict(middle, conditions());

    d_measurement.time = middle;
    d_measurement.weight = 0.0;
    d_measurement.restarts = std::exchange(d_restarts, false);
    observation seen{};
    if (silent) {
        d_noise.interrupt();
    } else {
        seen = measure(latest, nco_phase, fast);
    }
    seen.time = now;
    seen.interval = d_setup.seconds(latest.count);
    seen.prediction_span =
        fast ? std::min(d_setup.seconds(fast_loop_memory / fast->gain), seen.interval)
             : seen.interval;
    seen.own_interval = seen.interval * d_integration.own() / d_integration.wanted();
    seen.freq_variance = d_estimator.mixture().freq_variance;
    seen.freq_std = freq_std();
    seen.is_artefact = d_cancellation.denies();
    step_result result{d_lock.add(seen), {}};
    if (is(stage::lost)) {
        d_cancellation.forget();
    }
    if (seen.is_artefact) {
        return_to_path(now);
    }
    const vec<3>& centre = d_estimator.centre();
    if (!std::isfinite(centre[index::phase] + seen.freq_variance + d_power.usual()) ||
        std::abs(d_setup.seconds(centre[index::freq])) > wildest_freq) {
        // Levels that leap by many decades can overflow the filters, and all that they have learnt.
        forget_levels(d_reliable[1].at(now));
    }

    d_is_awaited = d_is_awaited && !is(stage::locked) && d_updates < awaited_updates;
    const bool counts = is(stage::tentative) || is(stage::locked);
    d_power.add_to_strength(counts ? d_estimator.mixture().power : 0.0,
                            seen.interval / d_setup.strength_span());
    if (d_lock.life().holds_lock()) {
        result.step =
            d_steps.add({{d_estimator.centre(), {}}, middle}, freq_std(), d_lock.is_steady());
    } else {
        d_steps.restart();
    }
    // The C/N0 changes slowly and costs a logarithm, so it is not measured at every update.
    if (d_updates % 4 == 0 && d_lock.is_detected()) {
        measure_cn0();
    }
    remember();
    d_integration.adapt(loop_snr(), d_estimator.mixture().width,
                        is(stage::locked) && !d_lock.is_doubted(), d_fast_loop.longest_update());
    keep_phase_small();
    return result;
}

observation channel::measure(const correlator::sum& latest,
                             double nco_phase,
                             const std::optional<fast_phase_loop::outcome>& fast)
{
    const std::complex<double> sum =
        fast ? latest.mean : latest.mean * phasor(nco_phase - d_estimator.centre()[index::phase]);
    const double variance =
        d_noise.add({sum, latest.rest, latest.count}, d_estimator.mixture().gain) +
        0.5 * d_interference;
    const double walked = fast ? update_from_fast_loop(*fast, latest.count, variance) : 0.0;
    const vec<3> prior = d_estimator.centre();
    const double predicted = prior[index::phase];
    const gain_bank::summary before = d_estimator.mixture();
    d_estimator.update(sum, predicted, variance);
    if (!is(stage::tentative)) {
        d_integration.note_miss(power_of(sum - before.gain) / d_power.usual());
    }
    d_fast_loop.weigh(std::sqrt(before.power) / (variance * latest.count + 1e-300));

    const gain_bank::summary& after = d_estimator.mixture();
    d_phase_walk.add(after.phase_noise / d_setup.seconds(latest.count), walk_memory);
    const double correction = d_estimator.centre()[index::phase] - predicted;
    // The correction turns the frame in which the next sum is taken.
    const std::complex<double> turn = fast ? 1.0 : phasor(correction);
    d_noise.turn(turn);

    const double snr = loop_snr() * latest.count;
    const double coherence = coherence_of(before.phase_variance);
    const bool expected = is(stage::tentative) || is(stage::locked);
    if ((expected || d_lock.is_detected()) && !d_noise.in_burst()) {
        d_power.add(sum.real(), coherence, before.power, snr);
        d_floor.add((sum * std::conj(turn)).real(), sum.imag());
    }

    const double order = d_setup.model.order;
    const double magnitude = std::sqrt(power_of(sum));
    const double error = angle_of(sum.imag(), sum.real());
    const double power = std::max(after.power, detectable_power * d_power.usual());
    const vec<3> state = state_at(d_estimator.time());
    d_innovation = {error / order, (before.phase_variance + variance / power) / square(order)};
    carrier_measurement& out = d_measurement;
    out.estimate = (d_turns + state[index::phase]) / order;
    out.phase = out.estimate + (error - correction) / order;
    out.freq = state[index::freq] / order;
    const double least = is(stage::locked) ? detectable_power : unfaded_power;
    out.weight = after.power > least * d_power.usual() ? magnitude / std::sqrt(power) : 0.0;
    out.variance = (variance / power + 0.5 / (largest_snr * latest.count)) / square(order);
    out.dynamics = d_estimator.dynamics() / square(order);
    out.phase_noise =
        (walked + after.phase_noise + after.gain_noise * d_power.usual() / power) / square(order);
    out.samp_rate = d_setup.params.samp_rate;
    out.order = d_setup.model.order;

    const bool astray =
        std::abs(state[index::rate]) > wildest_rate * square(d_setup.params.samp_rate);
    const double cosine = astray ? -1.0 : sum.real() / magnitude;
    observation seen{};
    seen.sum = sum;
    seen.correction = {correction, d_estimator.centre()[index::freq] - prior[index::freq],
                       d_estimator.centre()[index::rate] - prior[index::rate]};
    seen.in_white_noise = d_noise.is_white();
    seen.snr = 0.5 * after.power / (variance + 1e-300);
    seen.fading = after.fading;
    seen.cn0 = loop_cn0();
    if (is(stage::locked)) {
        seen.evidence =
            lock_evidence(cosine, snr, std::max(coherence, least_coherence)) *
            std::min(weak_evidence_share + (1.0 - weak_evidence_share) * snr / slipless_snr, 1.0);
    } else {
        seen.evidence = lock_evidence(cosine, snr, coherence);
    }
    return seen;
}

// The fast phase loop has tracked the phase, so the filters learn only how far it advanced. Returns
// the variance of that advance, which is the sum of the loop's corrections.
double
channel::update_from_fast_loop(const fast_phase_loop::outcome& fast, double count, double variance)
{
    const sweep nco = d_correlator.curve().from(0.5 * (count - 1.0));
    const double power = std::max(d_estimator.mixture().power, detectable_power * d_power.usual());
    const double walked = correction_excess * square(fast.gain * count) * variance / power;
    const double hertz = d_setup.params.samp_rate / two_pi;
    d_estimator.update_frequency((nco.step + fast.advance / count) * hertz,
                                 walked * square(hertz / count), nco.phase + fast.phase);
    return walked;
}

double channel::loop_snr() const
{
    const double lowest = 0.1 * least_snr / d_setup.longest;
    return std::clamp(d_power.usual() / (d_noise.level() + 1e-300), lowest, largest_snr);
}

estimator::conditions channel::conditions() const
{
    return {d_setup.seconds(d_integration.wanted()), d_power.usual(), loop_cn0()};
}

// The C/N0 is a coherent estimate: the square of the mean in-phase sum, over the noise density.
void channel::measure_cn0()
{
    const double power = d_power.present() + 1e-250;
    const double least = power / (largest_snr * d_setup.shortest);
    const double snr = d_setup.model.carrier_snr(
        power, std::max(d_noise.radial() * d_floor.radial_share(), least),
        std::max(d_noise.tangential() * d_floor.tangential_share(), least));
    d_cn0 = 10.0 * std::log10(std::max(snr, 1e-12) * d_setup.params.samp_rate);
}

void channel::remember()
{
    const bool reliable = is(stage::locked) && !d_lock.is_doubted() &&
                          d_estimator.mixture().power > unfaded_power * d_power.usual();
    if (!reliable) {
        return;
    }
    d_reliable_time = d_estimator.time();
    d_reliable_power = d_power.usual();
    if (d_reliable_time - d_reliable[0].time >
        d_setup.seconds(reliable_spacing * d_integration.own())) {
        d_reliable = {d_estimator.whole(), d_reliable[0]};
    }
}

void channel::keep_phase_small()
{
    const double phase = d_estimator.centre()[index::phase];
    if (std::abs(phase) > largest_phase) {
        const double change = wrap(phase, two_pi * d_setup.model.order) - phase;
        d_turns -= change;
        d_estimator.shift({change, 0.0, 0.0});
        d_steps.shift_phase(change);
    }
}

double channel::freq_std() const { return d_estimator.mixture().freq_std; }

} // namespace gr::kalmanfreq::kernel::carrier
