// SPDX-License-Identifier: GPL-3.0-or-later
#include "narrowband_noise_test.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// For packets, which may be brief, the short block has only this many updates.
constexpr double packet_block = 4.0;
/// The long block is this many times as long as the short one.
constexpr double long_block = 6.0;

/// A signal that is not yet proved is refuted when its score falls below this many nats.
constexpr double to_refute = -4.0;
/// A tentative track is refuted only if its long blocks also score below this many nats.
constexpr double to_refute_long = -2.0;
/// A line that has vanished may lock again only with a score above this many nats.
constexpr double to_return = 5.0;
/// A fade lowers the score to this many nats, so that a few blocks of noise then bar the return.
constexpr double after_fade = 8.0;
/// The long blocks are few, so their score counts only above this many nats.
constexpr double significant_score = 3.0;
/// Narrowband noise seldom comes without skirts. So where the noise around the line is white, the
/// first lock needs this many nats less than the proof.
constexpr double white_noise_credit = 6.0;

/// The amplitude of narrowband noise is changing for more than this share of the time.
constexpr double rarely_fading = 0.1;
/// The amplitude of a line on a steady path is changing for less than this share of the time.
constexpr double often_fading = 0.3;
/// The share of the time in which the amplitude is changing is averaged over this many updates.
constexpr double fading_memory = 500.0;
/// A new line is taken to have been fading for this many updates.
constexpr double first_fading_weight = 30.0;
/// In the average of the fading, a strong sum counts as one update for each so much of its
/// signal-to-noise ratio.
constexpr double significant_snr = 10.0;
/// Below this C/N0, in Hz, the blocks are too long for the frequency of a manoeuvring line to
/// predict the next one.
constexpr double weak_line = 500.0;

} // namespace

void narrowband_noise_test::start(const setup& config, double proof, double time_scale)
{
    const double block = config.model.comes_in_packets
                             ? config.updates(packet_block)
                             : std::max(coherence_test::usual_block, config.updates(1.0));
    d_short.start(time_scale * block);
    d_long.start(time_scale * long_block * block);
    d_fading.reset(1.0, first_fading_weight);
    d_proof = proof;
    d_proved = false;
    d_manoeuvres = config.max_accel > 0.0;
}

void narrowband_noise_test::add(const observation& seen)
{
    d_fading.add(seen.fading, fading_memory,
                 std::clamp(seen.snr / significant_snr, 1.0, first_fading_weight));
    // A signal of steady amplitude is not noise, so the test lets it benefit from its filter's
    // corrections. So may a weak line that is said to manoeuvre, where there is no narrowband noise
    // to mistake for it.
    const bool excused = d_manoeuvres && seen.cn0 < weak_line && seen.in_white_noise;
    const double share = excused ? 0.0 : std::min(d_fading.value() / rarely_fading, 1.0);
    const auto [phase, freq, rate] = seen.correction;
    const vec<3> withheld{share * phase, share * freq, share * rate};
    d_short.add(seen.sum, seen.interval, seen.cn0, withheld);
    d_long.add(seen.sum, seen.interval, seen.cn0, withheld);
    d_proved = d_proved || score() > d_proof;
}

void narrowband_noise_test::interrupt()
{
    d_short.interrupt();
    d_long.interrupt();
}

// The long blocks are seldom completed on noise, so their score would stand for ever.
void narrowband_noise_test::fade()
{
    if (d_short.score() > 0.0) {
        d_long.forget();
    }
    d_short.lower_to(after_fade);
}

void narrowband_noise_test::forget()
{
    d_short.forget();
    d_long.forget();
}

void narrowband_noise_test::inherit(const narrowband_noise_test& earlier)
{
    d_fading = earlier.d_fading;
    if (earlier.d_proved) {
        d_proved = true;
        d_short.raise_to(to_return);
    }
}

double narrowband_noise_test::score() const
{
    return d_long.score() > significant_score ? std::max(d_short.score(), d_long.score())
                                              : d_short.score();
}

bool narrowband_noise_test::allows_first_lock(bool in_white_noise) const
{
    return d_short.has_compared() &&
           score() > d_proof - (in_white_noise ? white_noise_credit : 0.0);
}

bool narrowband_noise_test::allows_return() const { return score() > to_return; }

bool narrowband_noise_test::is_refuted(bool is_tentative) const
{
    return !d_proved && score() < to_refute && (!is_tentative || d_long.score() < to_refute_long);
}

bool narrowband_noise_test::is_fading() const { return d_fading.value() > often_fading; }

} // namespace gr::kalmanfreq::kernel::carrier
