// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "data_target.h"
#include "kernel/acquisition/band_survey.h"
#include "kernel/carrier/core/data_estimator.h"

#include <memory>

namespace gr::kalmanfreq::kernel::carrier
{

/// Detects PSK and FSK in the stored samples, and makes the estimator for what it finds.
class data_detector
{
public:
    /// While a signal is sought, at most this many samples come between steps, so that the survey's
    /// short windows get their turns.
    static constexpr size_t longest_step = 512;

    explicit data_detector(const context& shared);

    /// Passes over the samples so far.
    void restart();
    /// Returns the length of the window that has fallen due, or 0. See band_survey::due().
    size_t due(unsigned turns) { return d_survey.due(turns); }
    /// Looks for the \p target in the newest \p size samples. Returns an estimator that has caught
    /// up with it, or null if there is none, or only what the \p present estimator has seen.
    std::unique_ptr<data_estimator>
    find(const data_target& target, size_t size, const data_estimator* present, double now);

    band_survey& survey() { return d_survey; }

private:
    context d_context;
    band_survey d_survey;
};

} // namespace gr::kalmanfreq::kernel::carrier
