// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/signal/sample_store.h"
#include "retune_monitor.h"
#include "search_area.h"
#include "track_view.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// One call of any part's add() takes at most this many samples.
inline constexpr size_t piece = 1024;

/// The store holds this many samples besides the look-ahead. They are two blocks of features for
/// the narrowest band.
inline constexpr size_t kept_samples = size_t{1} << 19;

/// Refers to what the parts of a tracker share. All of it must outlive them.
struct context {
    const setup& config;
    const prediction& known;
    const search_area& area;
    const retune_monitor& retunes;
    /// These are the samples up to and including those of the last add(). None are kept for a
    /// carrier that is tracked with no look-ahead.
    const sample_store& samples;
    /// The user has named this kind. The setup differs from it where it is that of the lines.
    signal_kind told = config.model.signal;

    /// Returns whether a lone output is for one kind of data signal, and for nothing else.
    bool is_for_data() const { return type_of(told).has_estimator() && !config.params.count; }
    /// Returns whether an output may show a line: a carrier, or that of PSK's M-th power.
    bool takes_lines() const
    {
        return config.model.order > 1 || type_of(told).admits(signal_kind::cw);
    }
    /// Returns the time of the sample with this \p index, if that of the next one is \p now.
    double time_of(double index, double now) const
    {
        return now - (samples.count() - index) / config.params.samp_rate;
    }
};

} // namespace gr::kalmanfreq::kernel::carrier
