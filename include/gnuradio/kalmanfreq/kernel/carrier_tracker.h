// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/api.h>
#include <gnuradio/kalmanfreq/kernel/innovation.h>

#include <array>
#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace gr::kalmanfreq::kernel
{

/// Seconds from the first sample, and the Hz that a carrier is expected at then.
using doppler_table = std::pair<std::vector<double>, std::vector<double>>;
/// Throws std::invalid_argument unless it is a function of time that enters the band.
KALMANFREQ_API void validate(const doppler_table& table, double samp_rate);

/// An empty optional means "find it from the signal".
struct KALMANFREQ_API carrier_params {
    double samp_rate = 0.0;
    double freq = 0.0;                  ///< Hz: the middle of the search
    std::optional<double> search_range; ///< Hz to each side; 0 starts tracking at freq and rate
    double rate = 0.0;                  ///< Hz/s: the middle of the search over rate
    std::optional<double> max_accel;    ///< Hz/s^2: the fastest change of rate to expect
    std::string modulation = "cw";      ///< cw, bpsk, qpsk, 8psk or fsk
    std::optional<double> update_rate;  ///< rows a second
    bool weak_signal = false;           ///< keep many hypotheses, and search harder
    bool avoid_dc = false;              ///< keep the search and the loop off a DC spike
    bool real_input = false;            ///< the samples are real: positive frequencies only
    /// Follow up to so many carriers, each as a numbered track on an output of its own, and not
    /// just the strongest. It is fixed.
    std::optional<int> count = std::nullopt;

    /// Throws std::invalid_argument, naming the parameter that is out of range.
    void validate() const;
    bool operator==(const carrier_params& other) const;
};

/// The estimate at one instant.
struct carrier_row {
    double time = 0.0;     ///< s from the first sample to the newest one used
    double freq = 0.0;     ///< Hz
    double rate = 0.0;     ///< Hz/s
    double phase = 0.0;    ///< rad, unwrapped
    double freq_std = 0.0; ///< Hz
    double cn0 = 0.0;      ///< dB-Hz; 0 while there is no carrier
    bool locked = false;
    int carrier = 0; ///< with a count: the track's number, from 0; -1 on an output that has none
    int output = 0;  ///< and its output
};

/// What the loop saw in one update, as carrier_smoother needs it.
struct carrier_measurement {
    double time = 0.0;     ///< s, at the middle of the update
    double phase = 0.0;    ///< rad, as measured
    double estimate = 0.0; ///< rad, as filtered
    double freq = 0.0;     ///< Hz, as filtered, and not wrapped into the band
    double weight = 0.0;   ///< the sum's magnitude over the amplitude; 0 if there is no measurement
    double variance = 1.0; ///< rad^2
    double dynamics = 0.0; ///< Hz^2/s^3: the process noise in use
    double samp_rate = 1.0;
    int order = 1;            ///< the phase is known modulo 2 pi / order
    double phase_noise = 0.0; ///< rad^2 that fading and phase noise have added since the last
    bool restarts = false;    ///< it does not follow on from the last
    /// If not, \c freq is as measured, \c variance is its own, in Hz^2, and the phases are of no
    /// use.
    bool has_phase = true;
    /// The phase, frequency and rate that were known beforehand, at \c time and at the row's. Only
    /// the rest has those dynamics.
    std::array<double, 3> known{}, known_at_row{};
};

struct carrier_event {
    enum class kind { lock, fade, freq_jump, track_end };
    kind type = kind::lock;
    bool active = true;    ///< lock: gained, not lost. fade: begun, not over
    uint64_t sample = 0;   ///< the sample at which it was declared
    double began = 0.0;    ///< s
    double size = 0.0;     ///< Hz, of a jump
    double size_std = 0.0; ///< Hz
    carrier_row estimate;  ///< when it was declared
};

/// Receives a tracker's results, on the thread that feeds it.
class KALMANFREQ_API carrier_listener
{
public:
    virtual ~carrier_listener() = default;
    /// The measurement is the newest. Rows that come faster than updates repeat it.
    virtual void on_row(const carrier_row&, const carrier_measurement&) {}
    virtual void on_event(const carrier_event&) {}
    /// An update that gives no row, because update_rate sets their times.
    virtual void on_update(const carrier_row&, const carrier_measurement&) {}
};

/// Where to put one value for each input sample. Any may be null.
struct carrier_outputs {
    std::complex<float>* derotated = nullptr;
    float* freq = nullptr;
    float* phase = nullptr; ///< wrapped
    float* rate = nullptr;
    float* cn0 = nullptr;
};

/// Finds a carrier, and follows it with an NCO that a bank of Kalman filters steers.
class KALMANFREQ_API carrier_tracker
{
public:
    /// \p listener must outlive the tracker.
    carrier_tracker(const carrier_params& params, carrier_listener& listener);
    ~carrier_tracker();

    void process(const std::complex<float>* in, size_t count, carrier_outputs outputs = {});
    /// With a count: \p outputs has an entry for each of the first few outputs.
    void process_each(const std::complex<float>* in,
                      size_t count,
                      const std::vector<carrier_outputs>& outputs);

    /// Takes new parameters and keeps the estimate. If it throws, nothing has changed.
    void configure(const carrier_params& params);
    /// Drops the carrier and starts again from cold. Time runs on.
    void reset();

    // Each of these acts before the next sample.

    /// The receiver was tuned up by \p change Hz.
    void retune(double change);
    /// The same, but the samples may show it as much as \p slack seconds later.
    void retune(double change, double slack);
    /// Takes the signal nearest to \p freq, and keeps to it against any other. An empty one lets it
    /// go, and so do reset() and a new freq or search_range.
    void pick(std::optional<double> freq);
    /// From now on only the residual from \p table is followed, and the search is centred at freq
    /// from it. The table is in the present tuning. If this throws, nothing has changed.
    void predict(const std::optional<doppler_table>& table);
    /// Samples are missing, for \p seconds if that is known.
    void skip(std::optional<double> seconds);
    /// The next sample has this \p phase (rad) or \p freq (Hz), or both.
    void seed(std::optional<double> phase, std::optional<double> freq);

    const carrier_params& params() const;
    /// The newest row, or update if that is newer.
    const carrier_row& estimate() const;
    /// The same for any output. Throws std::invalid_argument if there is no such one.
    const carrier_row& estimate(int output) const;
    /// The Hz of the strongest line that has been seen and passed over, if any.
    std::optional<double> other_line() const;
    /// The newest phase innovation, in rad.
    innovation last_innovation() const;
    /// Seconds from the first sample to the next one.
    double time() const;
    /// Hz of retunes that the samples of estimate() did not show yet.
    double pending_retune(int output = 0) const;
    /// How many samples were NaN or infinite.
    uint64_t skipped() const;
    /// The most samples that process() deals with in a few milliseconds, whatever they hold.
    size_t batch() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::kalmanfreq::kernel
