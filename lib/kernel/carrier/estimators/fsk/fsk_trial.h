// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fsk_meter.h"
#include "kernel/carrier/core/context.h"
#include "kernel/signal/band_sampler.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// A trial of a band takes at most so many periods of its filter.
inline constexpr double trial_periods = 256.0;
/// A trial's frequency has a standard deviation of this share of the filter's width.
inline constexpr double trial_freq_std = 0.08;

/// Tells how much a band's newest samples look like FSK.
struct fsk_trial {
    /// These are the samples' mean frequency and the filter's width, in Hz.
    double freq = 0.0, width = 0.0;
    size_t size = 0; ///< samples
    /// The deviation is a share of the filter's width.
    double deviation = 0.0;
    /// The ripple is infinite if the samples do not look like FSK.
    double ripple = HUGE_VAL;
};

/// Tries the band of this \p freq and \p width in the newest \p size samples.
fsk_trial try_band(const context& shared, double freq, double width, size_t size);

/// Starts \p sampler on the same samples, and leaves its outputs in \p y. Returns how many blocks
/// they make.
size_t replay_band(const context& shared,
                   double freq,
                   double width,
                   size_t size,
                   band_sampler& sampler,
                   pooled_vector<sample>& y);

} // namespace gr::kalmanfreq::kernel::carrier
