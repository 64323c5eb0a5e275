// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "data_target.h"
#include "kernel/acquisition/band_survey.h"
#include "kernel/carrier/estimators/psk/psk_estimator.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Looks for oversampled PSK in the \p bands of the survey's newest \p size samples: first for its
/// symbols' timing, then for the line in their M-th power, and last for the carrier's own alias.
std::optional<psk_detection> find_psk(const context& shared,
                                      band_survey& survey,
                                      const pooled_vector<band_survey::band>& bands,
                                      const data_target& target,
                                      size_t size,
                                      double now);

} // namespace gr::kalmanfreq::kernel::carrier
