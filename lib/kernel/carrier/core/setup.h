// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/acquisition/search.h"
#include "kernel/signal/analytic_filter.h"
#include "signal_model.h"

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds the settings that follow from a tracker's parameters. Unless marked otherwise, frequencies
/// here are those of the line that signal_model makes of the signal.
struct setup {
    /// Validates \p wanted.
    explicit setup(const carrier_params& wanted);
    /// Does the same for a tracker whose look-ahead is already so many samples.
    setup(const carrier_params& wanted, size_t fixed_delay);

    carrier_params params;
    signal_model model;
    double rate; ///< Hz/s, at the middle of the search
    /// The search reaches this far to each side, in the carrier's Hz and not the line's.
    double half_width;
    std::optional<double> max_accel; ///< Hz/s^2
    /// An update has this many samples for a strong signal.
    size_t shortest;
    /// An update has this many samples for the weakest signal.
    size_t longest;
    /// Rows are this many samples apart. With 0, each update gives a row.
    size_t row_period = 0;
    /// The updates of this many samples take a few milliseconds to compute.
    size_t batch;
    /// The outputs are this many samples late.
    size_t delay;
    /// These are all the settings of the search except its width, which search_area gives.
    search::settings search_settings;

    double seconds(double samples) const { return samples / params.samp_rate; }
    /// Returns the seconds that \p count of the shortest updates last.
    double updates(double count) const { return seconds(count * shortest); }
    /// Returns the seconds over which signals are compared by their mean power: 3, or 1000 updates
    /// where those are long.
    double strength_span() const { return std::max(3.0, updates(1000.0)); }
    /// Returns the seconds after which a signal that is away may be gone for good: 3, or 16384
    /// samples where those last longer.
    double longest_absence() const { return std::max(3.0, seconds(16384.0)); }
    /// Returns \p a minus \p b, taken the short way round the band.
    double apart(double a, double b) const { return wrap(a - b, params.samp_rate); }
    /// Returns the freq_std of a row with no signal, which may be anywhere in the range.
    double blind_std() const { return half_width / std::sqrt(3.0); }
    bool starts_without_search() const { return params.search_range == 0.0; }
    /// Returns whether the line is tracked in real samples, beside its image at the negative
    /// frequency.
    bool has_image() const { return params.real_input && !model.needs_analytic; }
    /// Returns the seconds by which real samples are delayed as they lose their image.
    double analytic_delay() const
    {
        return params.real_input && model.needs_analytic ? seconds(analytic_filter::delay) : 0.0;
    }
    /// Returns the same in samples.
    size_t analytic_samples() const { return analytic_delay() > 0.0 ? analytic_filter::delay : 0; }
    /// Returns the input sample that has this \p index behind that delay.
    uint64_t input_of(uint64_t index) const
    {
        return index - std::min<uint64_t>(index, analytic_samples());
    }
    bool blocks_dc() const { return params.avoid_dc || params.real_input; }
};

} // namespace gr::kalmanfreq::kernel::carrier
