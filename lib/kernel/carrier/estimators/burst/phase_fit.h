// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/filters/state_estimate.h"
#include "kernel/math/memory_pool.h"
#include "kernel/signal/samples.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Says where to seek a line in a stretch of samples. Frequencies are in cycles a sample.
struct line_query {
    const sample* z;
    size_t count;
    /// So many samples hold one independent value of noise.
    double oversampling;
    /// The line stays within \c reach of \c freq.
    double freq, reach;
    /// The signal's modulation averages out over this many samples.
    double shortest_sum;
    /// The line has at least this share of the power.
    double least_share;
};

/// Returns the phase, frequency and rate of a line that lasts throughout, at even steps of time in
/// samples. It is empty if there is no such line.
///
/// An FFT finds the line at the start. Kalman filters of several bandwidths follow it from there,
/// and the likeliest is smoothed backwards.
pooled_vector<state_estimate> fit_phase(const line_query& query);

} // namespace gr::kalmanfreq::kernel::carrier
