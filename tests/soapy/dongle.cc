// SPDX-License-Identifier: GPL-3.0-or-later
// This is a SoapySDR driver for a simulated radio that behaves as the common USB dongles do.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <random>
#include <thread>

namespace
{

using names = std::vector<std::string>;
using sample = std::complex<float>;
using steady = std::chrono::steady_clock;

constexpr double two_pi = 6.283185307179586;
/// An RTL-SDR delivers its samples in buffers of this size.
constexpr size_t buffer_size = 131072;
/// The carrier is 50 dB-Hz above the noise at 1 MS/s, and the spike at 0 Hz is 10 dB above it.
constexpr float carrier_level = 0.01F, noise_level = 0.0224F, spike_level = 0.03F;

double option(const SoapySDR::Kwargs& args, const char* key, double usual)
{
    return args.count(key) > 0 ? std::stod(args.at(key)) : usual;
}

/// It receives one carrier, at `rf` Hz and moving by `drift` Hz/s. It loses one buffer in every
/// `overflow`, and has DC removal and an antenna called RX only if `full` is 1. Its crystal is
/// `error` ppm too high, which its tuning element CORR corrects.
class dongle : public SoapySDR::Device
{
public:
    explicit dongle(const SoapySDR::Kwargs& args)
        : d_rf(option(args, "rf", 437.505e6)), d_drift(option(args, "drift", 0.0)),
          d_error(option(args, "error", 0.0)), d_overflow(option(args, "overflow", 0.0)),
          d_is_full(option(args, "full", 0.0) > 0.0)
    {
    }

    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }
    names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    names listAntennas(int, size_t) const override { return {"TX/RX", getAntenna(0, 0)}; }
    std::string getAntenna(int, size_t) const override { return d_is_full ? "RX" : "LNAW"; }
    bool hasDCOffsetMode(int, size_t) const override { return d_is_full; }
    names listGains(int, size_t) const override { return {"TUNER"}; }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override
    {
        return {0.0, 50.0};
    }
    names listFrequencies(int, size_t) const override { return {"RF", "CORR"}; }
    /// The driver of the RTL-SDR lists no tune arguments either, so gr-soapy refuses CORR=IGNORE.
    SoapySDR::ArgInfoList getFrequencyArgsInfo(int, size_t) const override { return {}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& name) const override
    {
        return {name == "CORR" ? SoapySDR::Range(-1000, 1000) : SoapySDR::Range(24e6, 1766e6)};
    }
    void setFrequency(
        int, size_t, const std::string& name, double value, const SoapySDR::Kwargs&) override
    {
        (name == "CORR" ? d_correction : d_wanted) = std::trunc(value);
    }
    double getFrequency(int, size_t, const std::string& name) const override
    {
        return name == "CORR" ? d_correction : d_wanted;
    }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{225e3, 3.2e6}}; }
    void setSampleRate(int, size_t, double samp_rate) override { d_samp_rate = samp_rate; }
    double getSampleRate(int, size_t) const override { return d_samp_rate; }

    SoapySDR::Stream* setupStream(int,
                                  const std::string&,
                                  const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return buffer_size; }
    int activateStream(SoapySDR::Stream*, int, long long, size_t) override
    {
        d_due = steady::now();
        d_tuning = oscillator();
        return 0;
    }
    int deactivateStream(SoapySDR::Stream*, int, long long) override { return 0; }

    int readStream(
        SoapySDR::Stream*, void* const* buffers, size_t room, int& flags, long long&, long) override
    {
        flags = 0;
        if (d_taken == buffer_size) {
            receive();
            if (d_overflow > 0 && ++d_count % d_overflow == 0) {
                return SOAPY_SDR_OVERFLOW;
            }
            d_taken = 0;
        }
        const size_t count = std::min(room, buffer_size - d_taken);
        std::copy_n(d_buffer.data() + d_taken, count, static_cast<sample*>(buffers[0]));
        d_taken += count;
        return static_cast<int>(count);
    }

private:
    double oscillator() const { return d_wanted * (1.0 + 1e-6 * (d_error - d_correction)); }

    /// Waits for the next buffer. A retune takes effect only after it, with a jump of phase.
    void receive()
    {
        const double step = 1.0 / d_samp_rate;
        d_due += std::chrono::microseconds(std::lround(1e6 * buffer_size * step));
        const bool is_in_band = std::abs(d_rf - d_tuning) < 0.5 * d_samp_rate;
        for (sample& each : d_buffer) {
            d_rf += d_drift * step;
            d_cycles += (d_rf - d_tuning) * step;
            d_cycles -= std::floor(d_cycles);
            const float real = d_normal(d_random);
            each = spike_level + noise_level * sample(real, d_normal(d_random)) +
                   std::polar(is_in_band ? carrier_level : 0.0F,
                              static_cast<float>(two_pi * d_cycles));
        }
        std::this_thread::sleep_until(d_due);
        if (d_tuning != oscillator()) {
            d_tuning = oscillator();
            d_cycles += d_normal(d_random);
        }
    }

    double d_rf, d_drift, d_error;
    size_t d_overflow, d_count = 0, d_taken = buffer_size;
    bool d_is_full;
    std::atomic<double> d_wanted = 100e6, d_correction = 0.0, d_samp_rate = 1e6;
    double d_tuning = 0.0, d_cycles = 0.0;
    steady::time_point d_due;
    std::vector<sample> d_buffer = std::vector<sample>(buffer_size);
    std::minstd_rand d_random{1}; // NOLINT(bugprone-random-generator-seed): tests must repeat
    std::normal_distribution<float> d_normal;
};

const SoapySDR::Registry registered(
    "dongle",
    [](const SoapySDR::Kwargs& args) { return SoapySDR::KwargsList{args}; },
    [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* { return new dongle(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
