// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_manager.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Tells what the track on an output shows at some sample, and which burst is shown in its place.
struct output_choice {
    const track_report* track = nullptr;
    /// The track is locked, and its signal is there.
    bool is_held = false;
    /// The output showed a burst at the sample before that began at this time.
    std::optional<double> last_onset;
    const burst* chosen = nullptr;
};

/// Chooses the burst that each of the \p outputs shows at this \p sample and \p time, if any.
/// Returns the next sample at which a burst begins or ends.
///
/// This is what an output shows, if its track:
/// - Is not locked, or its signal has ended: the burst, unless that is a line 13 dB below the
///   track's signal.
/// - Has no phase, and is less precise than a packet of data that was seen to begin and end: the
///   burst.
/// - Has held its signal since before the onset: the track, unless the burst is 6 dB stronger and
///   does not agree with it.
/// - Is newer, agrees with the burst, and is more precise: the track. For PSK the burst is kept, so
///   that a packet has its phase from one filter.
/// - Is newer, lies in the burst's band, and does not agree: the burst, since the track may have
///   only one tone. The track, if its band is the wider.
/// - Is newer, and lies elsewhere: the burst, unless the track is 6 dB stronger.
uint64_t choose_bursts(const burst_list& bursts,
                       uint64_t sample,
                       double time,
                       pooled_vector<output_choice>& outputs);

} // namespace gr::kalmanfreq::kernel::carrier
