// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::kalmanfreq::kernel::carrier
{

/// Describes a sudden change of a signal's frequency.
struct frequency_step {
    double began;    ///< s
    double size;     ///< Hz
    double size_std; ///< Hz

    /// Returns the carrier's step, if this is that of its line at \p order times its frequency.
    frequency_step over(int order) const { return {began, size / order, size_std / order}; }
};

} // namespace gr::kalmanfreq::kernel::carrier
