// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/acquisition/occupied_band.h"
#include "kernel/acquisition/steady_lines.h"
#include "kernel/carrier/core/context.h"
#include "kernel/filters/frequency_bank.h"
#include "kernel/math/memory_pool.h"
#include "kernel/math/statistics.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Follows the middle of one occupied band through a series of power spectra.
///
/// Spectra are summed along the predicted frequency until the sum shows both edges of the band.
/// That takes a few spectra for PSK, and as many as slow FSK needs to visit its outer tones. Each
/// such sum is one measurement for a frequency_bank.
///
/// Its limits:
/// - A band must be from about 1/3000 to 0.7 of the sample rate wide, with a gap of a fifth of its
///   width to any like neighbour. One that is there from the start, or is weak, takes some hundreds
///   of symbols to lock, and OFDM some thousands. Until then auto may show a spur. A burst locks
///   sooner.
/// - A strong echo, or a passband that tilts by many dB across the signal, moves the middle of a
///   band by up to 15 % of its width, and a notch at an edge by more. freq_std shows only a part of
///   that. A model that locks is not affected. On a file, a band that stands still under drifting
///   notches gets its true middle.
class band_filter
{
public:
    /// Starts on a \p band in spectra of \p size bins of \p bin Hz. It was seen at \p time, at
    /// \p freq Hz, and is expected to move at \p rate Hz/s.
    void start(
        const occupied_band& band, size_t size, double bin, double time, double freq, double rate);
    /// Takes the spectrum of the window whose middle is at \p time. Those of the steady \p lines
    /// that may be spurs are subtracted from it.
    void
    add(const pooled_vector<double>& power, double time, const pooled_vector<steady_line>& lines);
    /// Measures the mean frequency from now on if \p wanted, and not the middle of the edges.
    void use_centroid(bool wanted) { d_uses_centroid = wanted; }
    /// Measures the skirts too if \p wanted, as it must where sidebands reach beyond the edges.
    void use_skirts(bool wanted) { d_uses_skirts = wanted; }
    /// Takes every sum for a gap while \p wanted is set.
    void mute(bool wanted);
    bool is_muted() const { return d_is_muted; }
    /// Goes on with shorter spectra, of \p size bins.
    void use_spectra(size_t size);
    void change_rate(double change, double now);

    const frequency_estimate& estimate() const { return d_estimate; }
    /// Returns the chirp rate if it is known not to be 0, and otherwise 0.
    double trend() const;
    /// Returns the standard deviation of the frequency, with the bias that a tilt may give.
    double freq_std(double now) const;
    /// Returns whether the frequency can be trusted.
    bool is_precise(double now) const;
    /// Returns whether it could be at the newest measurement.
    bool was_precise() const { return d_was_precise; }
    /// Returns whether the newest spectra showed power in the band.
    bool is_on() const { return d_is_on; }
    /// Returns whether the newest sum gave no measurement.
    bool is_missing() const { return d_misses > 0; }
    /// Returns whether it has been missing for longer than a crash of static lasts.
    bool is_in_gap() const;
    /// Returns whether it has come back from such a gap.
    bool has_returned() const { return d_has_returned; }
    /// Returns whether the signal has turned out to be much narrower than the band.
    bool has_shrunk() const;
    /// Returns the share of the band's power that lies between two offsets from its middle, in Hz.
    double share_between(double low, double high) const;
    /// Returns the share of its width that has next to none of its power.
    double empty_share() const;
    /// Returns whether the band stands clear of the noise, but not as far as a receiver's passband
    /// stands above its stop band.
    bool stands_out() const;
    /// Returns whether the noise beside it is level and near enough to be the noise under it, and
    /// not the slope or the stop band of a filter.
    bool has_clear_floor() const;
    /// Returns the standard deviation of one measurement, as a share of the width.
    double scatter() const { return std::sqrt(d_scatter.value()) / d_width; }
    /// These return how often the signal has shown both edges, in all and in a second while on.
    int64_t sweeps() const { return d_whole_sums; }
    double sweep_rate() const { return d_sweep_rate.value(); }

    double width() const { return d_width * d_bin; } ///< Hz
    /// Returns the power that the signal usually has while it is on.
    double power() const { return d_power.value(); }
    /// Returns that power over the noise in the same band.
    double snr() const { return d_snr.value(); }
    double last_seen() const { return d_last_seen; }
    int64_t measurements() const { return d_measurements; }
    const carrier_measurement& measurement() const { return d_measurement; }
    /// These are sums over all its measurements.
    struct totals {
        double count = 0.0, time = 0.0, freq = 0.0, variance = 0.0;
    };
    const totals& measured() const { return d_totals; }
    const innovation& last_innovation() const { return d_innovation; }

private:
    /// The sum reaches at most this many bins to each side of the prediction.
    static constexpr ptrdiff_t most_reach = 192;
    /// The mean spectrum reaches this many bins to each side of the middle.
    static constexpr ptrdiff_t shape_reach = 64;

    struct noise_floor {
        double level;
        /// This is the ratio of the floor near the band to the floor further out.
        double slope;
    };

    const double* sum() const { return d_sum.data() + most_reach; }
    ptrdiff_t side_end() const;
    ptrdiff_t side_bins() const;
    void begin_sum(double time);
    ptrdiff_t find_offset() const;
    noise_floor floor_beside(ptrdiff_t offset) const;
    void subtract(const steady_line& line, double place);
    void judge_sum();
    void restart(double time, double freq, double rate, double freq_std);
    void update(double offset, double snr);
    void learn_shape(double offset, double power, double floor);

    frequency_bank d_bank;
    frequency_estimate d_estimate;
    totals d_totals;
    ptrdiff_t d_size = 0;
    double d_bin = 1.0;
    bool d_uses_skirts = false, d_uses_centroid = false, d_is_on = false, d_has_left = false,
         d_has_returned = false, d_is_muted = false, d_was_precise = false;

    std::array<double, 2 * most_reach + 1> d_sum{};
    /// The sum reaches d_reach bins to each side, and the band is sought within d_gate of them.
    ptrdiff_t d_reach = 0, d_gate = 0;
    /// The distances within the sum are stretched by this factor.
    double d_spread = 1.0;
    int d_spectra = 0;
    /// These give the time of the sum, which is the mean of its spectra's, weighted by power.
    double d_weight = 0.0, d_time = 0.0;

    /// This is the band's mean spectrum around its middle, for a power of 1, with its noise floor.
    std::array<double, 2 * shape_reach + 1> d_shape{};
    double d_shape_floor = 0.0, d_shape_spectra = 0.0;
    /// These are the widths in bins at the detection, in the mean spectrum, and in use.
    double d_first_width = 1.0, d_shape_width = 1.0, d_width = 1.0;
    running_mean d_power, d_snr, d_floor_slope, d_sweep_rate;
    /// This is the distance in bins from the middle to the centroid.
    double d_skew = 0.0;
    /// This is the variance of a measurement, in bins squared.
    running_mean d_scatter;
    double d_last_offset = 0.0;
    /// This is the number of outliers in a row, with the sign of their innovations.
    int d_outliers = 0;
    double d_last_seen = 0.0;
    int64_t d_measurements = 0, d_misses = 0, d_whole_sums = 0;
    carrier_measurement d_measurement;
    innovation d_innovation;
};

} // namespace gr::kalmanfreq::kernel::carrier
