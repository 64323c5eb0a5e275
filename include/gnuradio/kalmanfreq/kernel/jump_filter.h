// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/api.h>
#include <gnuradio/kalmanfreq/kernel/innovation.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

namespace gr::kalmanfreq::kernel
{

/// Variances are in the readings' unit squared, and process noises are for one usual interval. An
/// empty optional is learned, or has the paper's ratio to r.
struct KALMANFREQ_API jump_params {
    std::string mode = "auto";       ///< auto, none, impulse, hold, ramp_up or ramp_down
    std::optional<double> q0;        ///< process noise between jumps; for auto, the least
    std::optional<double> r;         ///< noise of a reading
    std::optional<double> threshold; ///< in standard deviations
    std::optional<double> q1;        ///< the boost of impulse and hold, and ramp_down's first
    std::optional<double> q_step;    ///< the change of a ramp's boost at each reading
    std::optional<double> x0;        ///< the starting estimate; not for auto
    std::optional<double> p0;        ///< and its variance
    bool phase = false;              ///< the readings are the integral of frequency; auto only

    /// Throws std::invalid_argument, naming the parameter that is out of range.
    void validate() const;
};

struct jump_event {
    enum class kind { freq_jump, phase_step, outlier };
    kind type = kind::freq_jump;
    uint64_t index = 0;    ///< the reading where it began
    uint64_t detected = 0; ///< the reading at which it was declared
    double size = 0.0;
    double size_std = 0.0;
};

/// Receives a filter's events, on the thread that feeds it.
class KALMANFREQ_API jump_listener
{
public:
    virtual ~jump_listener() = default;
    virtual void on_event(const jump_event& event) = 0;
};

/// Estimates a frequency from noisy readings of it, and detects its jumps.
class KALMANFREQ_API jump_filter
{
public:
    /// \p listener must outlive the filter.
    jump_filter(const jump_params& params, jump_listener& listener);
    ~jump_filter();

    /// \p intervals gives the time before each reading, in usual intervals; null is all ones.
    /// Either output may be null. A reading that is NaN or infinite is missing.
    void process(const double* readings,
                 const double* intervals,
                 size_t count,
                 double* estimates,
                 double* normalised_innovations);
    /// Reports the outliers among the last readings, which otherwise wait for those that follow.
    void finish();

    /// Takes new parameters and keeps the estimate. If it throws, nothing has changed.
    void configure(const jump_params& params);
    void reset();

    const jump_params& params() const;
    double estimate() const;
    /// The standard deviation of a reading, given or learned.
    double noise() const;
    innovation last_innovation() const;
    uint64_t skipped() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

/// The -3 dB frequency, in cycles a reading, of a one-state filter with this steady \p gain. From a
/// gain of 0.83 on there is none, and the result is 0.5.
KALMANFREQ_API double jump_filter_bandwidth(double gain);

} // namespace gr::kalmanfreq::kernel
