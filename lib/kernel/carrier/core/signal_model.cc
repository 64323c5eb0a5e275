// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal_model.h"

#include "kernel/math/check.h"
#include "kernel/signal/mth_power.h"

#include <array>
#include <tuple>

namespace gr::kalmanfreq::kernel
{

const char* name_of(signal_kind kind) { return carrier::type_of(kind).name; }

namespace carrier
{
namespace
{

using kind = signal_kind;

template <typename... Kinds>
constexpr unsigned set_of(Kinds... kinds)
{
    return ((1U << static_cast<unsigned>(kinds)) | ...);
}

/// Without being told, no one looks for the faint line of 8PSK, and so its bursts are bands.
constexpr unsigned any_burst = set_of(kind::cw, kind::bpsk, kind::qpsk, kind::fsk, kind::band);

/// The rows are in the order of signal_kind.
constexpr std::array<signal_type, 8> types{{
    {"cw", 1, set_of(kind::cw), 0.25, 0.3},
    {"bpsk", 2, set_of(kind::bpsk), 0.35, 0.1, 0.3},
    {"qpsk", 4, set_of(kind::qpsk), 0.12, 0.07, 0.3},
    {"8psk", 8, set_of(kind::psk8), 0.03, 0.05, 0.055},
    {"fsk", 0, set_of(kind::fsk), 0.0, 0.0, 0.03},
    {"fm", 0, set_of(kind::cw, kind::fsk)},
    {"band", 0, set_of(kind::bpsk, kind::qpsk, kind::fsk, kind::band)},
    {"auto", 0, any_burst},
}};

signal_kind kind_called(const std::string& modulation)
{
    const auto position = [&](auto... rows) {
        return check::one_of("modulation", modulation, {rows.name...});
    };
    return static_cast<signal_kind>(std::apply(position, types));
}

} // namespace

const signal_type& type_of(signal_kind kind) { return types[static_cast<size_t>(kind)]; }

bool signal_type::admits(signal_kind burst) const { return (bursts & set_of(burst)) != 0; }

signal_model::signal_model(const std::string& modulation)
    : signal(kind_called(modulation)), lines_add(signal == signal_kind::cw),
      needs_analytic(!lines_add)
{
    if (!type_of(signal).is_psk()) {
        return;
    }
    order = type_of(signal).order;
    // PSK comes at a few samples a symbol, and must be caught within tens of symbols.
    fewest_samples = 2.0;
    most_samples = 64.0;
    calm_factor = 8;
    widest = 0.4;
    // PSK has often been through a frequency-locked loop, which adds a random walk of frequency.
    rate_share = 0.003;
    freq_share = 1.0;
    comes_in_packets = true;
    has_fast_loop = true;
}

const sample* signal_model::to_line(const sample* x, size_t count, sample* scratch) const
{
    if (order == 1) {
        return x;
    }
    strip_modulation(x, scratch, count, order);
    return scratch;
}

// Modulation of a carrier's phase adds to the noise on one axis, and modulation of its amplitude to
// that on the other. So the quieter axis is the better measure of the noise.
double signal_model::carrier_snr(double power, double radial, double tangential) const
{
    if (order > 1) {
        return unstripped_snr(power / tangential, order);
    }
    // Within this ratio the two axes differ only by chance, and their mean is the better measure.
    constexpr double alike = 1.3;
    const double lower = std::min(radial, tangential);
    return power /
           (std::max(radial, tangential) < alike * lower ? 0.5 * (radial + tangential) : lower);
}

// The M-th power of PSK is the same for carriers samp_rate / M apart, since its line repeats every
// samp_rate. A packet that was acquired beyond that range, while a loop upstream was still pulling
// it in, ends up on the alias, where its symbols come out spinning.
bool signal_model::is_alias(double offset) const
{
    constexpr double halfway_to_the_alias = 0.75;
    return order > 1 && std::abs(offset) > halfway_to_the_alias;
}

} // namespace carrier
} // namespace gr::kalmanfreq::kernel
