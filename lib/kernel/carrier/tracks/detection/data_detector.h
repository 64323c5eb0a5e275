// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "data_target.h"
#include "kernel/carrier/core/data_estimator.h"
#include "kernel/carrier/tracks/track/track_pool.h"
#include "symbol_timing.h"

#include <memory>

namespace gr::kalmanfreq::kernel::carrier
{

/// Looks for PSK and FSK in the stored samples of the bands, and makes the estimator for what it
/// finds. Windows of every length take turns, so a wide signal shows soon and a narrow one later.
///
/// The filters of PSK start up to 2048 symbols back. Narrow BPSK with no visible ripple is only
/// filtered. Strong BPSK that wanders is not, since the filter's delay would cost more.
class data_detector
{
public:
    /// While a signal is sought, at most this many samples come between steps, so that the short
    /// windows get their turns.
    static constexpr size_t longest_step = 512;

    /// \p pool must outlive the detector.
    data_detector(const context& shared, const track_pool& pool);

    /// Returns the length of the longest window that has fallen due since the last call, or 0. Each
    /// length skips all but one of so many \p turns.
    size_t due(unsigned turns = 1);
    /// Looks for the \p target in the newest \p size samples. Returns an estimator that has caught
    /// up with it, or null if there is none, or only what the \p present estimator has seen.
    std::unique_ptr<data_estimator>
    find(const data_target& target, size_t size, const data_estimator* present, double now);

private:
    void list_bands(const data_target& target, size_t size, double now);

    context d_context;
    const track_pool& d_pool;
    pooled_vector<data_band> d_bands;
    uint64_t d_ticks;
};

} // namespace gr::kalmanfreq::kernel::carrier
