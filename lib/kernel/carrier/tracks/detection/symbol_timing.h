// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/estimators/psk/symbol_clock.h"

#include <optional>

namespace gr::kalmanfreq::kernel::carrier
{

/// Describes a band that may hold data. Its frequencies are in cycles a sample.
struct data_band {
    double centre, width;
    /// This is its power over the noise in it.
    double snr;
    double rate = 0.0; ///< Hz/s
};

/// Returns the timing of the clearest ripple in any of the \p bands of the newest \p size
/// \p samples. If none has a ripple and the signal \p may_be_bpsk, a narrow band that holds BPSK
/// gets a timing that only filters it.
std::optional<symbol_clock::timing> find_timing(const sample_store& samples,
                                                const pooled_vector<data_band>& bands,
                                                size_t size,
                                                bool may_be_bpsk);

} // namespace gr::kalmanfreq::kernel::carrier
