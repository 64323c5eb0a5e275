// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst.h"

#include "kernel/math/angle.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// Two frequencies agree within this many standard deviations, and this share of the width more,
/// which is the bias that an uneven spectrum gives its middle.
constexpr double agreeing_sigmas = 4.0, agreeing_share = 0.03;

/// A track is precise enough within this share of the width, which a demodulator does not notice.
constexpr double precise_share = 0.01;

bool is_within(const burst& own, double freq, double freq_std, double share, double time)
{
    return std::abs(wrap(freq - own.freq_at(time), own.samp_rate)) <
           share * own.width + agreeing_sigmas * std::hypot(freq_std, own.knot_at(time).freq_std);
}

} // namespace

const burst::knot& burst::knot_at(double time) const
{
    return *(std::upper_bound(path.begin() + 1, path.end(), time,
                              [](double when, const knot& each) { return when < each.time; }) -
             1);
}

bool burst::holds(double freq, double freq_std, double time) const
{
    // The tones of FSK lie at the very edges.
    constexpr double reach = 0.65;
    return is_within(*this, freq, freq_std, reach, time);
}

bool burst::agrees(const track_report& other, double time) const
{
    // A carrier that chases a data signal's tones passes through its middle too.
    return (kind == signal_kind::cw || other.row.modulation != signal_kind::cw) &&
           is_within(*this, other.residual_at(time), other.spread(), agreeing_share, time);
}

bool burst::is_same(const track_report& other, double time) const
{
    return agrees(other, time) ||
           (holds(other, time) && decibels_over(power, cn0, other.row) < far_stronger_db);
}

bool burst::yields_to(const track_report& other, double time) const
{
    return agrees(other, time) &&
           other.row.freq_std < std::max(knot_at(time).freq_std, precise_share * width);
}

burst& burst_list::add(burst own, uint64_t late)
{
    own.id = ++d_last_id;
    own.first -= std::min(own.first, late);
    own.until = own.last -= std::min(own.last, late);
    const auto place =
        std::find_if(rbegin(), rend(), [&](const burst& each) { return each.first <= own.first; });
    return *insert(place.base(), std::move(own));
}

burst_list::iterator burst_list::find(uint64_t id)
{
    const auto found =
        id == 0 ? rend()
                : std::find_if(rbegin(), rend(), [&](const burst& each) { return each.id == id; });
    return found == rend() ? end() : found.base() - 1;
}

double decibels_over(double power, double cn0, const carrier_row& other)
{
    return other.power > 0.0 ? 10.0 * std::log10(power / other.power) : cn0 - other.cn0;
}

} // namespace gr::kalmanfreq::kernel::carrier
