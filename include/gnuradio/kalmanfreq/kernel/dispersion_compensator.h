// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/api.h>
#include <gnuradio/kalmanfreq/kernel/innovation.h>

#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::kalmanfreq::kernel
{

/// Slopes are in us/MHz.
struct KALMANFREQ_API dispersion_params {
    static constexpr size_t min_reference = 7;
    static constexpr size_t max_reference = 65536;

    double samp_rate = 0.0;
    std::string method = "auto"; ///< auto, open_loop or closed_loop
    double slope = 0.0;          ///< to start from
    std::optional<double>
        slope_std;        ///< its uncertainty; auto searches 3 of these, or 100, each way
    double walk = 0.01;   ///< the slope's random step in each period of the reference
    double damping = 1.0; ///< the share of the slope that is left after a period

    // For the paper's methods.
    double alpha = 10.0; ///< the spread of the sigma points
    double beta = 2.0;
    std::optional<double> noise; ///< the noise power at the correlator's output; empty learns it

    /// Throws std::invalid_argument, naming the parameter that is out of range.
    void validate() const;
};

struct dispersion_estimate {
    double slope = 0.0;
    double slope_std = 0.0;
    bool locked = false;
    // From auto only.
    double delay = 0.0;  ///< s from the start of the stream to that of a period
    double offset = 0.0; ///< Hz, of the carrier
};

/// Receives a compensator's results, on the thread that feeds it.
class KALMANFREQ_API dispersion_listener
{
public:
    virtual ~dispersion_listener() = default;
    /// At the last \p sample of each period of the reference.
    virtual void on_period(uint64_t sample, const dispersion_estimate& estimate) = 0;
};

/// Follows the ionosphere's dispersion slope in a periodic sounding, and undoes it on the stream.
class KALMANFREQ_API dispersion_compensator
{
public:
    /// \p reference is one period. \p listener must outlive the compensator.
    dispersion_compensator(const std::vector<std::complex<float>>& reference,
                           const dispersion_params& params,
                           dispersion_listener& listener);
    ~dispersion_compensator();

    /// \p out is latency() samples behind \p in, and \p slopes goes with it. With no \p out the
    /// slope is only tracked.
    void process(const std::complex<float>* in,
                 size_t count,
                 std::complex<float>* out,
                 float* slopes = nullptr);
    /// Gives the last latency() samples, at the end of a stream.
    void flush(std::complex<float>* out);

    /// Takes new parameters and keeps the estimate, except that a new slope or slope_std starts
    /// from there. The sample rate and max_slope() are fixed. If it throws, nothing has changed.
    void configure(const dispersion_params& params);
    void reset();

    const dispersion_params& params() const;
    dispersion_estimate estimate() const;
    innovation last_innovation() const;
    /// The largest slope that is compensated: a quarter beyond the first search, and at least 125.
    double max_slope() const;
    size_t latency() const;
    /// How many samples were NaN or infinite.
    uint64_t skipped() const;
    /// The most samples that process() deals with in a few milliseconds, whatever they hold.
    size_t batch() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::kalmanfreq::kernel
