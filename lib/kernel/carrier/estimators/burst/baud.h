// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "envelope.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Returns the symbol rate of the signal in a \p span of \p band, in symbols an output, or 0 if it
/// does not show. Shaped symbols show it in their power. Symbols that are \p keyed, in amplitude or
/// in frequency, show it in the times of their changes. It is sought up to \p most.
double baud_in(const excerpt& band, run span, bool keyed, double most = 0.5);

} // namespace gr::kalmanfreq::kernel::carrier
