// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "data_target.h"
#include "kernel/carrier/estimators/psk/psk_estimator.h"
#include "symbol_timing.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Looks for oversampled PSK in the \p bands of the newest \p size samples: first for its
/// symbols' timing, then for the line in their M-th power, and last for the carrier's own alias.
std::optional<psk_detection> find_psk(const context& shared,
                                      const pooled_vector<data_band>& bands,
                                      const data_target& target,
                                      size_t size,
                                      double now);

} // namespace gr::kalmanfreq::kernel::carrier
