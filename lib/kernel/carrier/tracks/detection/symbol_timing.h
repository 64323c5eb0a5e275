// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/acquisition/band_survey.h"
#include "kernel/carrier/estimators/psk/symbol_clock.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Returns the timing of the clearest ripple in any of the \p bands of the survey's newest \p size
/// samples. If none has a ripple and the signal \p may_be_bpsk, a narrow band that holds BPSK gets
/// a timing that only filters it.
std::optional<symbol_clock::timing> find_timing(band_survey& survey,
                                                const pooled_vector<band_survey::band>& bands,
                                                size_t size,
                                                bool may_be_bpsk);

} // namespace gr::kalmanfreq::kernel::carrier
