// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/statistics.h"
#include "kernel/signal/sample_store.h"

#include <optional>

namespace gr::kalmanfreq::kernel
{

/// Tells when the total power of the samples rises, by a CUSUM test; see Page (1954), "Continuous
/// inspection schemes". It costs next to nothing, and so can keep watch while the spectra rest.
class power_watch
{
public:
    /// Reads the samples that have come since the last call. If their power has risen by more than
    /// \p least_rise, it returns the index at which that began.
    std::optional<uint64_t> read(const sample_store& samples, double least_rise);

private:
    /// These are the mean and the variance of a block's power.
    running_mean d_level, d_variance;
    /// The sum has been above 0 since the index d_onset.
    double d_sum = 0.0;
    uint64_t d_next = 0, d_onset = 0;
};

} // namespace gr::kalmanfreq::kernel
