// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search.h"

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

namespace gr::kalmanfreq::kernel::carrier
{

/// What follows from a tracker's parameters.
///
/// PSK is tracked as the line that strip_modulation() makes of it, so inside the tracker every
/// phase, frequency and rate is \c order times the carrier's.
struct setup {
    /// Validates \p wanted.
    explicit setup(const carrier_params& wanted);

    carrier_params params;
    int order;
    size_t shortest; ///< samples in an update for a strong signal
    size_t longest;  ///< and for the weakest
    search::settings search_settings;

    double seconds(double samples) const { return samples / params.samp_rate; }
    /// Seconds that a line must have lasted to take over from one that is followed.
    double lasting() const { return seconds(std::min(12.0 * shortest, 8192.0)); }
    bool starts_without_search() const { return params.search_range == 0.0; }
    bool blocks_dc() const { return params.avoid_dc || params.real_input; }
};

} // namespace gr::kalmanfreq::kernel::carrier
