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
uint64_t choose_bursts(const burst_list& bursts,
                       uint64_t sample,
                       double time,
                       pooled_vector<output_choice>& outputs);

} // namespace gr::kalmanfreq::kernel::carrier
