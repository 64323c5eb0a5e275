// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/kernel/jump_filter.h>

namespace gr::kalmanfreq::kernel::jumps
{

/// Readings, and where their results go. All but the readings may be null.
struct batch {
    const double* readings;
    const double* intervals;
    size_t count;
    uint64_t first; ///< the index of the first
    double* estimates;
    double* innovations;
};

/// Larger readings count as missing: their squares would overflow.
inline bool is_reading(double value) { return std::abs(value) < 1e100; }

/// One way to filter readings.
class method
{
public:
    virtual ~method() = default;
    virtual void configure(const jump_params& params) = 0;
    virtual void process(const batch& work) = 0;
    virtual void finish() {}

    double estimate = 0.0;
    double noise_variance = 0.0;
    innovation latest;
    uint64_t skipped = 0;
};

/// The paper's filter, starting from \p params' x0 or else the first reading.
std::unique_ptr<method> make_q_boost(const jump_params& params, jump_listener& listener);
/// The default.
std::unique_ptr<method> make_detector(const jump_params& params, jump_listener& listener);

} // namespace gr::kalmanfreq::kernel::jumps
