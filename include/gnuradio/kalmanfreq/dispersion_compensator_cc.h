// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/api.h>
#include <gnuradio/sync_block.h>

#include <optional>
#include <string>
#include <vector>

namespace gr::kalmanfreq
{

/// Follows the ionosphere's dispersion slope in a periodic sounding, and undoes it on the whole
/// stream.
///
/// Outputs: the compensated signal, latency() samples late, then optionally the slope (us/MHz) that
/// was undone. See kernel::dispersion_params for the parameters.
///
/// The latency follows from the largest slope that a block can apply. For the compensator that is
/// 1.25 times the far end of the search, and at least 125; for the channel, max_slope. That slope
/// times the square of the sample rate in MHz is a spread D in samples, which may be 16384 at most:
/// above 12.8 MS/s, give slope_std. The latency is 7 times the first power of two, from 64, that
/// reaches D/2 + 16√D. A change of slope is faded in over one block of the filter.
class KALMANFREQ_API dispersion_compensator_cc : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<dispersion_compensator_cc>;

    static sptr make(const std::vector<gr_complex>& reference,
                     double samp_rate,
                     const std::string& method = "auto",
                     double slope = 0.0,
                     std::optional<double> slope_std = std::nullopt,
                     double walk = 0.01,
                     double damping = 1.0,
                     double alpha = 10.0,
                     double beta = 2.0,
                     std::optional<double> noise = std::nullopt);

    virtual void set_method(const std::string& method) = 0;
    /// A new \p slope starts the filter again from that value.
    virtual void set_slope(double slope) = 0;
    virtual void set_slope_std(std::optional<double> slope_std) = 0;
    virtual void set_walk(double walk) = 0;
    virtual void set_damping(double damping) = 0;
    virtual void set_alpha(double alpha) = 0;
    virtual void set_beta(double beta) = 0;
    virtual void set_noise(std::optional<double> noise) = 0;
    virtual void reset() = 0;

    // These getters return the parameters as they were last set.
    virtual std::vector<gr_complex> reference() const = 0;
    /// Returns the slope that make() or set_slope() was given, and not the estimate.
    virtual double starting_slope() const = 0;
    virtual double samp_rate() const = 0;
    virtual std::string method() const = 0;
    virtual std::optional<double> slope_std() const = 0;
    virtual double walk() const = 0;
    virtual double damping() const = 0;
    virtual double alpha() const = 0;
    virtual double beta() const = 0;
    virtual std::optional<double> noise() const = 0;

    /// Returns the newest estimate of the slope, in us/MHz.
    virtual double slope() const = 0;
    virtual bool locked() const = 0;
    /// Returns the delay of the output, in samples. It never changes, and tags are moved by it.
    virtual size_t latency() const = 0;
    /// Returns how many samples were NaN or infinite.
    virtual uint64_t skipped() const = 0;
};

} // namespace gr::kalmanfreq
