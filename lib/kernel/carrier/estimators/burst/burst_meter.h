// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_fit.h"
#include "burst.h"
#include "kernel/acquisition/burst_detector.h"
#include "kernel/carrier/core/context.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Measures a detected signal from the stored samples: its first and last sample, its kind, and its
/// path. It is the batch estimator with which a track begins.
///
/// With a look-ahead, the first measurement waits until the onset is about to come out. One
/// measurement takes at most 4096 periods of the filter, and a long signal gets at most eight such
/// stretches.
class burst_meter
{
public:
    /// Tells what a stretch of samples holds.
    struct reading {
        /// The first burst in the stretch ends before this index. The rest has not been looked at.
        uint64_t end;
        /// The burst may go on beyond the stretch.
        bool reaches_end;
        /// It is empty if there is no signal of a kind that the user wants, or too little of one.
        std::optional<burst> found;
    };

    /// A signal lasts at least this many periods of its filter. A click or a crash is shorter.
    static constexpr double fewest_periods = 16.0;
    /// One measurement takes at most this many periods, and this many samples. Either takes a few
    /// milliseconds.
    static constexpr double most_periods = 4096.0, most_samples = 0.5 * kept_samples;

    /// \p now is the time of the store's next sample.
    burst_meter(const context& shared, double now);

    /// Returns the most samples of a band of this \p width that one call may measure.
    static uint64_t longest_stretch(double width);

    /// Measures the first burst in the stretch of \p found. If that goes on from an \p earlier
    /// burst and has only a part of its band, as FSK that idles has, it keeps that one's path.
    reading measure(const burst_detection& found, const burst* earlier) const;
    /// Measures the run of a signal of this \p kind that lasts to the end of the stretch.
    std::optional<burst> measure_back(const burst_detection& known, signal_kind kind) const;

    excerpt excerpt_of(const burst_detection& found) const;
    double time_of(double index) const
    {
        return d_now - d_setup.seconds(d_samples.count() - index);
    }
    double index_of(double time) const
    {
        return d_samples.count() - (d_now - time) * d_setup.params.samp_rate;
    }

private:
    std::optional<burst> describe(const burst_detection& found,
                                  const excerpt& rough,
                                  run span,
                                  const band_fit& band,
                                  size_t pulses) const;
    bool follow_phase(burst& own,
                      signal_kind kind,
                      const excerpt& source,
                      run span,
                      const band_fit& band,
                      size_t pulses) const;
    bool follow_middle(burst& own, const sweep& middle, double noise, double snr) const;
    bool is_levelled(const burst& own, const burst_detection& found) const;
    void follow_tones(burst& own, const excerpt& fine, double width) const;
    pooled_vector<burst::knot> path_of(const pooled_vector<state_estimate>& line,
                                       int order,
                                       const excerpt& source,
                                       size_t first) const;
    void set_ends(burst& own, const burst_detection& found, const excerpt& rough, run span) const;

    const setup& d_setup;
    const sample_store& d_samples;
    double d_now;
};

} // namespace gr::kalmanfreq::kernel::carrier
