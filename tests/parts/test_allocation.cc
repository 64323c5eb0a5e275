// SPDX-License-Identifier: GPL-3.0-or-later
// No kernel may call the system's allocator, or wait for FFTW's planner, while it processes
// samples.
#include "kernel/math/memory_pool.h"
#include "signals.h"

#include <gnuradio/fft/fft.h>
#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>
#include <gnuradio/kalmanfreq/kernel/dispersion_compensator.h>
#include <gnuradio/kalmanfreq/kernel/doppler_filter.h>
#include <gnuradio/kalmanfreq/kernel/jump_filter.h>
#include <gnuradio/kalmanfreq/kernel/tone_tracker.h>

#include <cstdlib>
#include <future>

TEST_CASE("a block from the pool is aligned for any vector instruction")
{
    memory_pool pool;
    pool.reserve(4096);
    const memory_pool::scope drawing(pool);
    for (const size_t size : {1, 65, 1000, 9000}) {
        const pooled_vector<char> block(size);
        CHECK(reinterpret_cast<uintptr_t>(block.data()) % memory_pool::alignment == 0);
    }
}

// AddressSanitizer has its own allocator, and the pool leaves every block to that.
#ifndef __SANITIZE_ADDRESS__

namespace
{

thread_local size_t allocations = 0;

void* counted(size_t bytes, size_t alignment)
{
    allocations++;
    return std::aligned_alloc(alignment, (bytes / alignment + 1) * alignment);
}

} // namespace

// NOLINTBEGIN(cppcoreguidelines-no-malloc): these replace the allocator.
void* operator new(size_t bytes) { return counted(bytes, alignof(std::max_align_t)); }
void* operator new(size_t bytes, std::align_val_t to)
{
    return counted(bytes, static_cast<size_t>(to));
}
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, size_t) noexcept { std::free(block); }
void operator delete(void* block, std::align_val_t) noexcept { std::free(block); }
void operator delete(void* block, size_t, std::align_val_t) noexcept { std::free(block); }
// NOLINTEND(cppcoreguidelines-no-malloc)

namespace
{

constexpr double samp_rate = 48e3;

/// Runs \p work on another thread while the planner's lock is held, and counts its allocations. A
/// kernel that asks for the lock never finishes.
template <typename Work>
size_t allocations_in(Work work)
{
    std::unique_lock planner(gr::fft::planner::mutex());
    auto done = std::async(std::launch::async, [&] {
        const size_t before = allocations;
        work();
        return allocations - before;
    });
    CHECK(done.wait_for(std::chrono::minutes(5)) == std::future_status::ready);
    planner.unlock();
    return done.get();
}

/// Returns a second of noise, then a carrier, BPSK and FSK for two seconds each.
std::vector<sample> changing_signal()
{
    noise_source bits;
    double symbol = 1.0, phase = 0.0;
    return sampled(7 * samp_rate, 0.1, [&](double n) {
        symbol = std::fmod(n, 40.0) == 0.0 ? std::copysign(1.0, bits(1.0).real()) : symbol;
        const double t = n / samp_rate;
        phase += two_pi * 1200.0 * symbol / samp_rate;
        const complex data = t < 3.0 ? 1.0 : t < 5.0 ? symbol : std::polar(1.0, phase);
        return t < 1.0 ? 0.0 : data * chirp_at(t, 3000.0 * std::floor(0.5 * (t + 1.0)), 20.0);
    });
}

std::vector<double> real_parts(const std::vector<sample>& x)
{
    std::vector<double> parts(x.size());
    std::transform(x.begin(), x.end(), parts.begin(), [](sample each) { return each.real(); });
    return parts;
}

struct any_listener : carrier_listener,
                      tone_listener,
                      doppler_listener,
                      jump_listener,
                      dispersion_listener {
    void on_row(const carrier_row& row, const carrier_measurement&) override
    {
        locks += row.locked;
    }
    void on_event(const carrier_event&) override {}
    void on_event(const tone_event&) override {}
    void on_event(const jump_event&) override {}
    void on_period(uint64_t, const dispersion_estimate&) override {}
    size_t locks = 0;
};

} // namespace

TEST_CASE("a pool gives a block again once it is released, and grows from the heap when spent")
{
    memory_pool pool;
    pool.reserve(4096);
    const memory_pool::scope drawing(pool);
    const size_t before = allocations;
    void* first = memory_pool::allocate(1000);
    memory_pool::release(first);
    void* second = memory_pool::allocate(990);
    const size_t within = allocations - before;
    memory_pool::release(memory_pool::allocate(8000));
    const size_t beyond = allocations - before;
    CHECK(second == first);
    CHECK(within == 0);
    CHECK(beyond == 1);
    memory_pool::release(second);
}

TEST_CASE("the carrier tracker neither allocates nor plans, whatever it follows")
{
    const std::vector<sample> x = changing_signal();
    const std::vector<std::pair<std::string, double>> cases{
        {"cw", 0.0},   {"bpsk", 0.0}, {"qpsk", 0.0}, {"fsk", 0.0}, {"fm", 0.0},
        {"band", 0.0}, {"auto", 0.0}, {"cw", 0.3},   {"auto", 0.3}};
    for (const auto& each : cases) {
        const std::string& modulation = each.first;
        for (const std::optional<int> count : {std::optional<int>(), std::optional(3)}) {
            CAPTURE(modulation);
            carrier_params params;
            params.samp_rate = samp_rate;
            params.modulation = modulation;
            params.count = count;
            params.lookahead = each.second;
            any_listener listener;
            carrier_tracker tracker(params, listener);
            CHECK(allocations_in([&] {
                      tracker.process(x.data(), x.size() / 2);
                      tracker.retune(100.0, 1.0);
                      tracker.skip(0.1);
                      tracker.process(x.data() + x.size() / 2, x.size() / 2);
                      tracker.drain(tracker.delay());
                  }) == 0);
            CHECK(listener.locks > 0);
        }
    }
}

TEST_CASE("a carrier tracker that becomes another kind still does not allocate")
{
    const std::vector<sample> x = changing_signal();
    carrier_params params;
    params.samp_rate = samp_rate;
    any_listener listener;
    carrier_tracker tracker(params, listener);
    for (const char* modulation : {"auto", "fsk", "cw", "bpsk", "auto"}) {
        CAPTURE(modulation);
        params.modulation = modulation;
        tracker.configure(params);
        CHECK(allocations_in([&] { tracker.process(x.data(), x.size()); }) == 0);
    }
}

TEST_CASE("the papers' kernels neither allocate nor plan")
{
    const std::vector<sample> x = changing_signal();
    const std::vector<double> real = real_parts(x);
    std::vector<sample> y(x.size());
    any_listener listener;
    for (const std::string method : {"auto", "ekf", "ukf", "dual"}) {
        tone_params params;
        params.samp_rate = samp_rate;
        params.method = method;
        tone_tracker tone(params, listener);
        CHECK(allocations_in([&] { tone.process(real.data(), real.size(), {}); }) == 0);
    }
    for (const std::string mode : {"auto", "impulse"}) {
        jump_params params;
        params.mode = mode;
        jump_filter jumps(params, listener);
        CHECK(allocations_in([&] {
                  jumps.process(real.data(), nullptr, real.size(), nullptr, nullptr);
              }) == 0);
    }
    doppler_params open_loop;
    open_loop.samp_rate = samp_rate;
    doppler_ekf doppler(open_loop, listener);
    CHECK(allocations_in([&] { doppler.process(x.data(), x.size(), {}); }) == 0);
    for (const std::string method : {"auto", "closed_loop"}) {
        dispersion_params params;
        params.samp_rate = 1e6;
        params.method = method;
        dispersion_compensator compensator({x.begin(), x.begin() + 1023}, params, listener);
        CHECK(allocations_in([&] { compensator.process(x.data(), x.size(), y.data()); }) == 0);
    }
}

#endif
