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

/// These are the parameters of a doppler_filter. An empty optional is learned from the signal.
struct KALMANFREQ_API doppler_params {
    double samp_rate = 0.0;
    double freq = 0.0; ///< Hz, at the start
    double rate = 0.0; ///< Hz/s, at the start
    /// The acceleration wanders by so many Hz/s^2 in a second.
    std::optional<double> max_accel;
    /// This is the noise power of a complex sample, or the variance of a phase.
    std::optional<double> noise;

    // Only doppler_ekf uses amplitude and in_phase_only.
    std::optional<double> amplitude;
    /// If set, the EKF measures I alone, as the paper does.
    bool in_phase_only = false;

    // Only phase_kf uses period and wrap.

    /// The phase detector's output repeats with this period, which is pi or 2 pi.
    double period = 6.283185307179586;
    /// If set, the innovation is wrapped into the detector's period.
    bool wrap = true;

    /// Throws std::invalid_argument, naming the parameter that is out of range.
    void validate() const;
};

struct doppler_estimate {
    double freq = 0.0;
    double rate = 0.0;
    double accel = 0.0;
    double phase = 0.0; ///< rad, wrapped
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

/// These arrays get the frequency, rate, acceleration, wrapped phase and amplitude of each sample.
/// Any may be null.
using doppler_outputs = std::array<double*, 5>;

/// Estimates Doppler in open loop, with an update at every sample. The two filters are those of
/// Liu, Yan and Zheng, "Signal frequency estimation based on Kalman filtering method".
template <typename Sample>
///
/// Its limits:
/// - phase_kf_ff takes an exact 0 for no signal.
/// - A receiver's filter passes the whole decimated band, and for real input only positive
///   frequencies. It spreads a NaN over its length.
/// - phase_detector_kf follows a signal even among denormals.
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
    /// Returns how many samples were NaN or infinite.
    uint64_t skipped() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

/// The EKF has five states, and measures complex baseband samples.
using doppler_ekf = doppler_filter<std::complex<float>>;
/// The linear filter has four states, and measures a detector's wrapped phase.
using phase_kf = doppler_filter<float>;

/// Returns the matrix that moves (phase, frequency, rate, acceleration) forward by \p delay
/// seconds. It is equation 19 of Liu, Yan and Zheng.
KALMANFREQ_API std::array<std::array<double, 4>, 4> doppler_transition(double delay);

} // namespace gr::kalmanfreq::kernel
