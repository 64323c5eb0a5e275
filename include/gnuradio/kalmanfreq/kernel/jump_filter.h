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

/// These are the parameters of a jump_filter. Variances are in the readings' unit squared, and
/// process noises are for one usual interval. An empty optional is learned, or has the paper's
/// ratio to r.
struct KALMANFREQ_API jump_params {
    /// The mode is auto, none, impulse, hold, ramp_up or ramp_down.
    std::string mode = "auto";
    /// This is the process noise between jumps. The auto mode takes it as a lower bound.
    std::optional<double> q0;
    /// This is the noise variance of a reading.
    std::optional<double> r;
    std::optional<double> threshold; ///< standard deviations
    /// The impulse and hold modes add this to the process noise at a jump, and ramp_down starts
    /// from it.
    std::optional<double> q1;
    /// The ramp modes change the added process noise by this much at each reading.
    std::optional<double> q_step;
    /// The filter starts from this estimate, in every mode but auto.
    std::optional<double> x0;
    /// This is the variance of the starting estimate x0.
    std::optional<double> p0;
    /// If set, the readings are the integral of frequency. Only the auto mode allows that.
    bool phase = false;

    /// Throws std::invalid_argument, naming the parameter that is out of range.
    void validate() const;
};

struct jump_event {
    enum class kind { freq_jump, phase_step, outlier };
    kind type = kind::freq_jump;
    /// The event began at this reading.
    uint64_t index = 0;
    /// The event was declared at this reading.
    uint64_t detected = 0;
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
///
/// Its limits:
/// - No jump is reported in the first ten readings. The block reports only one gross outlier there.
/// - A second small jump the same way within 150 readings is taken for drift. A jump of 1σ is
///   sometimes taken for wander or drift, and then followed but not reported.
/// - If the readings are coarse, an outlier or a step must be several times their resolution to be
///   seen.
class KALMANFREQ_API jump_filter
{
public:
    /// \p listener must outlive the filter.
    jump_filter(const jump_params& params, jump_listener& listener);
    ~jump_filter();

    /// \p intervals gives the time before each reading, in usual intervals; if it is null, all are
    /// 1. Either output may be null. A reading that is NaN or infinite counts as missing.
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
    /// Returns the standard deviation of a reading, whether given or learned.
    double noise() const;
    innovation last_innovation() const;
    uint64_t skipped() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

/// Returns the -3 dB frequency, in cycles a reading, of a one-state filter with this steady
/// \p gain. From a gain of 0.83 on there is no such frequency, and the result is 0.5.
KALMANFREQ_API double jump_filter_bandwidth(double gain);

} // namespace gr::kalmanfreq::kernel
