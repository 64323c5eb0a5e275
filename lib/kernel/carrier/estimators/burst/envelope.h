// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "excerpt.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// A run is a stretch of an excerpt's outputs, from \c first to before \c end.
struct run {
    size_t first, end;

    size_t size() const { return end - first; }
};

/// Returns the runs in which a signal of this \p power is on, over a \p background of this density.
///
/// Each end is where the cumulative sum of the log-likelihood ratio turns, which is the likeliest
/// place. A run reaches an end of the excerpt unless there is evidence of a pause.
pooled_vector<run> runs_in(const excerpt& band, double power, double background);

/// Takes fading and a receiver's AGC out of \p count samples, by dividing each by the RMS of those
/// within \p reach of it. Their mean power stays about the same.
void level(sample* y, size_t count, size_t reach);

} // namespace gr::kalmanfreq::kernel::carrier
