// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "association.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Sets how long the sums of \p each must be, among the lines of \p pool.
///
/// Two filters that see each other's line share out every surprise between them, and if either is
/// wide they chase each other. So the stronger line's sums last half a beat: the other then
/// alternates in sign, and is measured as noise. The weaker one's last a whole beat, which nulls
/// what is left of the stronger. A steady line also takes a restless one for noise, and so keeps
/// its course while they cross.
void keep_apart(const setup& config, track& each, const track_pool& pool, double now);

} // namespace gr::kalmanfreq::kernel::carrier
