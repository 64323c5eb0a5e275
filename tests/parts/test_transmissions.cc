// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/acquisition/power_watch.h"
#include "kernel/carrier/estimators/burst/baud.h"
#include "kernel/carrier/transmission_meter.h"
#include "signals.h"

namespace
{

constexpr double samp_rate = 48e3;

/// Returns the transmissions in 2 s of rows. Those are locked at 100 Hz until \p change alters
/// them.
template <typename Change>
std::vector<transmission> transmissions_of(Change change)
{
    transmission_meter meter;
    std::vector<transmission> found;
    for (int k = 0; k <= 201; k++) {
        carrier_row row;
        row.time = 0.01 * k;
        row.freq = 100.0;
        row.freq_std = 0.1;
        row.cn0 = 40.0;
        row.locked = true;
        row.modulation = signal_kind::cw;
        change(row);
        if (const auto ended = k <= 200 ? meter.add(row, samp_rate) : meter.finish()) {
            found.push_back(*ended);
        }
    }
    return found;
}

/// Returns where a watch first sees a rise, in noise whose power has this \p step at sample 200000.
std::optional<uint64_t> first_rise(double step, double least_rise)
{
    const auto x = sampled(400000, 1.0, [&](double n) {
        return n < 200000.0 ? 0.0 : std::sqrt(step) * chirp_at(n, 0.1);
    });
    sample_store store(x.size());
    power_watch watch;
    for (size_t done = 0; done < x.size(); done += 1000) {
        store.push(&x[done], 1000);
        // The watch first has to learn the noise.
        if (const auto onset = watch.read(store, least_rise); onset && done > 10000) {
            return onset;
        }
    }
    return std::nullopt;
}

} // namespace

TEST_CASE("a transmission has the mean and the slope of its rows")
{
    const auto found = transmissions_of([](carrier_row& row) {
        row.rate = 30.0;
        row.freq += row.rate * row.time;
        row.locked = row.time > 0.495;
    });
    REQUIRE(found.size() == 1);
    CHECK(found[0].start == about(0.5, 1e-9));
    CHECK(found[0].end == about(2.0, 1e-9));
    CHECK(found[0].freq == about(100.0 + 30.0 * 1.25, 1e-4));
    CHECK(found[0].rate == about(30.0, 1e-6));
    CHECK(found[0].cn0 == about(40.0, 1e-9));
}

TEST_CASE("a transmission goes on through a fade, and ends at a loss of lock or a leap")
{
    const auto is_amid = [](const carrier_row& row) { return std::abs(row.time - 1.0) < 0.095; };
    const auto faded = transmissions_of([&](carrier_row& row) { row.coasting = is_amid(row); });
    REQUIRE(faded.size() == 1);
    CHECK(faded[0].seconds == about(1.81, 1e-3));
    CHECK(transmissions_of([&](carrier_row& row) { row.locked = !is_amid(row); }).size() == 2);
    CHECK(transmissions_of([&](carrier_row& row) { row.freq += is_amid(row) * 500; }).size() == 3);
    CHECK(transmissions_of([&](carrier_row& row) { row.freq += is_amid(row) * 50; }).size() == 1);
}

TEST_CASE("a signal is named by its model, though it was a band for longer")
{
    const auto found = transmissions_of([](carrier_row& row) {
        row.modulation = row.time < 1.2 ? signal_kind::band : signal_kind::qpsk;
    });
    CHECK(found.at(0).modulation == signal_kind::qpsk);
}

TEST_CASE("the power watch dates a rise, and passes over noise and a rise that is too small")
{
    CHECK(passing_draws(10, [] {
              return std::abs(first_rise(0.5, 0.0).value_or(0) - 200000.0) < 3000.0;
          }) >= 9);
    CHECK(passing_draws(5, [] { return !first_rise(0.0, 0.0) && !first_rise(0.5, 1.0); }) >= 4);
}

TEST_CASE("a burst shows its baud rate, and noise shows none")
{
    const auto baud_of = [](const std::vector<sample>& x) {
        sample_store store(x.size());
        store.push(x.data(), x.size());
        const carrier::excerpt band(store, 0, x.size(), sweep{0.0, two_pi * 0.1, 0.0}, 0.1);
        return carrier::baud_in(band, {0, band.y.size()}, false) / band.spacing;
    };
    CHECK(baud_of(bpsk(20000, 23.3, 0.1)) == about(1.0 / 23.3, 0.002));
    CHECK(passing_draws(10, [&] {
              return baud_of(sampled(20000, 1.0, [](double) { return 0.0; })) == 0.0;
          }) >= 9);
}
