// SPDX-License-Identifier: GPL-3.0-or-later
#include "sidebands.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The ratio within which a pair's powers agree: 2.5 dB, for a passband that slopes.
constexpr double balance = 1.8;
/// Radians within which a trio must keep step, for so many updates.
constexpr double in_step = 1.5;
constexpr double proof_updates = 500.0;

double power_of(const track* each) { return each->power(); }

bool is_pair(const track* a, const track* b)
{
    return a != b && a->is_phase_locked() && b->is_phase_locked() &&
           power_of(a) < balance * power_of(b) && power_of(b) < balance * power_of(a);
}

} // namespace

vec<3> sidebands::closure(const trio& lines, double now) const
{
    const vec<3> carrier = lines[0]->line().state_at(now);
    const vec<3> a = lines[1]->line().state_at(now);
    const vec<3> b = lines[2]->line().state_at(now);
    return {a[0] + b[0] - 2.0 * carrier[0], d_setup.apart(a[1] + b[1], 2.0 * carrier[1]), 0.0};
}

// A carrier that outweighs its sidebands needs no help.
bool sidebands::is_trio(const trio& lines, double now) const
{
    return lines[0] != lines[1] && lines[0] != lines[2] && lines[0]->is_phase_locked() &&
           is_pair(lines[1], lines[2]) && !outweighs(power_of(lines[0]), power_of(lines[1])) &&
           std::abs(closure(lines, now)[1]) < lines[0]->line().separation();
}

void sidebands::review(const track* followed, double now)
{
    if (d_trio[0] != nullptr) {
        const bool is_detected = std::all_of(d_trio.begin(), d_trio.end(),
                                             [](auto* each) { return each->is_phase_locked(); });
        const vec<3> open = closure(d_trio, now);
        if (d_is_proved ? !is_detected || std::abs(open[1]) < d_trio[0]->line().resolution()
                        : is_detected && std::abs(wrap(open[0] - d_phase)) < in_step) {
            d_is_proved = d_is_proved || now > d_since + d_setup.updates(proof_updates);
            return;
        }
    }
    d_trio = {};
    d_is_proved = false;
    for (const track* a : d_pool) {
        for (const track* b : d_pool) {
            // In a comb, the followed line is a carrier sooner than a sideband.
            if (followed != nullptr && is_trio({followed, a, b}, now)) {
                d_trio = {followed, a, b};
            } else if (followed != nullptr && d_trio[0] == nullptr &&
                       is_trio({a, followed, b}, now)) {
                d_trio = {a, followed, b};
            }
        }
    }
    d_since = now;
    d_phase = d_trio[0] == nullptr ? 0.0 : closure(d_trio, now)[0];
}

void sidebands::forget(const track& each)
{
    if (includes(each)) {
        d_trio = {};
        d_is_proved = false;
    }
}

bool sidebands::may_be_carrier(double freq, const track& followed, double now) const
{
    const double mirrored = 2.0 * freq - followed.freq_at(now);
    return std::any_of(d_pool.begin(), d_pool.end(), [&](const track* other) {
        return is_pair(&followed, other) &&
               std::abs(d_setup.apart(other->line().state_at(now)[index::freq], mirrored)) <
                   followed.resolution();
    });
}

bool sidebands::includes(const track& each) const
{
    return std::find(d_trio.begin(), d_trio.end(), &each) != d_trio.end();
}

double sidebands::strength_of(const track& each) const
{
    const auto own = [](const track* line) { return line->strength(); };
    if (!d_is_proved || !includes(each) || !d_trio[0]->holds_lock()) {
        return own(&each);
    }
    return &each == d_trio[0] ? std::max({own(d_trio[0]), own(d_trio[1]), own(d_trio[2])}) : 0.0;
}

} // namespace gr::kalmanfreq::kernel::carrier
