// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/api.h>
#include <gnuradio/kalmanfreq/kernel/innovation.h>

#include <array>
#include <complex>
#include <cstdint>
#include <memory>
#include <optional>

namespace gr::kalmanfreq::kernel
{

/// An empty optional is learned from the signal.
struct KALMANFREQ_API doppler_params {
    double samp_rate = 0.0;
    double freq = 0.0;               ///< Hz, to start from
    double rate = 0.0;               ///< Hz/s, to start from
    std::optional<double> max_accel; ///< Hz/s^2: how far the acceleration wanders in a second
    std::optional<double> noise;     ///< a complex sample's noise power, or a phase's variance

    // For the EKF.
    std::optional<double> amplitude;
    bool in_phase_only = false; ///< measure I alone, as the paper does

    // For the filter on phase.
    double period = 6.283185307179586; ///< of the detector: pi or 2 pi
    bool wrap = true;                  ///< the innovation, into that period

    /// Throws std::invalid_argument, naming the parameter that is out of range.
    void validate() const;
};

struct doppler_estimate {
    double freq = 0.0;
    double rate = 0.0;
    double accel = 0.0;
    double phase = 0.0; ///< wrapped
    double amplitude = 0.0;
    double freq_std = 0.0;
    bool locked = false;
};

/// Receives a filter's changes of lock, on the thread that feeds it.
class KALMANFREQ_API doppler_listener
{
public:
    virtual ~doppler_listener() = default;
    virtual void on_lock(uint64_t /*sample*/, const doppler_estimate&) {}
};

/// Where to put frequency, rate, acceleration, wrapped phase and amplitude for each sample. Any may
/// be null.
using doppler_outputs = std::array<double*, 5>;

/// The open-loop Doppler estimators of Liu, Yan and Zheng, with an update at every sample.
template <typename Sample>
class KALMANFREQ_API doppler_filter
{
public:
    /// \p listener must outlive the filter.
    doppler_filter(const doppler_params& params, doppler_listener& listener);
    ~doppler_filter();

    void process(const Sample* in, size_t count, const doppler_outputs& outputs);

    /// Takes new parameters and keeps the estimate, except that a new freq or rate replaces that
    /// state. If it throws, nothing has changed.
    void configure(const doppler_params& params);
    void reset();

    const doppler_params& params() const;
    doppler_estimate estimate() const;
    innovation last_innovation() const;
    /// How many samples were NaN or infinite.
    uint64_t skipped() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

/// Five states, measured by complex baseband samples.
using doppler_ekf = doppler_filter<std::complex<float>>;
/// Four states, measured by a detector's wrapped phase.
using phase_kf = doppler_filter<float>;

/// The paper's equation 19: the matrix that moves (phase, frequency, rate, acceleration) forward by
/// \p delay seconds.
KALMANFREQ_API std::array<std::array<double, 4>, 4> doppler_transition(double delay);

} // namespace gr::kalmanfreq::kernel
