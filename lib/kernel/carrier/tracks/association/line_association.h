// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/tracks/track/track_pool.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Decides whether a \p line is a signal of its own, or only a part of one of the \p bands. See
/// line_standing.
void place_line(const context& shared, track& line, pooled_vector<band_track>& bands, double now);

/// Tests each band of the \p pool for being only a carrier, with its lines in the last \p seconds.
void test_for_carriers(const setup& config, track_pool& pool, double seconds, double now);

} // namespace gr::kalmanfreq::kernel::carrier
