// SPDX-License-Identifier: GPL-3.0-or-later
#include "line_association.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A new line waits for this many samples, in which any wide band around it is detected. In a slow
/// stream it waits only for this many updates, which is the 0.2 s that a listener would notice.
constexpr double waiting_samples = 4096.0, waiting_updates = 100.0;
/// It also waits for each band with this many times its power, until this many blocks of the
/// band's features have been measured.
constexpr double stronger_band = 2.0, deciding_blocks = 8.0;
/// It waits for at most this many samples in all.
constexpr double longest_wait = 65536.0;
/// A line is narrow below this share of a band's width. A tone of FSK is wider.
constexpr double narrow_share = 0.015;
/// A line with this share of a band's power may be the carrier that has left that band as a trace.
constexpr double rival_share = 0.4;

bool is_of_birdie(const context& shared, const band_track& band, double now)
{
    const auto& named = shared.config.params.ignore;
    const auto is_inside = [&](double freq) {
        return band.covers(shared.config, freq + shared.area.zero(now), now);
    };
    return !band.is_confirmed && (band.birdie.is_still() ||
                                  (named && std::any_of(named->begin(), named->end(), is_inside)));
}

void observe(const context& shared, track& line, const pooled_vector<band_track>& bands, double now)
{
    line_standing& own = line.standing;
    own.freq = line.freq_at(now);
    own.power = line.power();
    own.first_locked = std::min(own.first_locked, now);
    own.last_locked = now;
    own.is_spike = shared.area.is_at_zero(own.freq, line.freq_std(now), now);
    const auto is_undecided = [&](const band_track& band) {
        return band.id != 0 && band.better == nullptr && !is_of_birdie(shared, band, now) &&
               band.features.blocks < deciding_blocks && !band.filter.is_missing() &&
               band.filter.power() > stronger_band * own.power;
    };
    const double wait =
        std::min(shared.config.seconds(waiting_samples), shared.config.updates(waiting_updates));
    own.is_established =
        own.is_established || now >= own.first_locked + shared.config.seconds(longest_wait) ||
        (now >= own.first_locked + wait && std::none_of(bands.begin(), bands.end(), is_undecided));
}

} // namespace

void place_line(const context& shared, track& line, pooled_vector<band_track>& bands, double now)
{
    const setup& config = shared.config;
    if (line.holds_lock()) {
        observe(shared, line, bands, now);
    }
    line_standing& own = line.standing;
    own.band = nullptr;
    own.is_outshone = false;
    for (band_track& band : bands) {
        if (band.id == 0 || band.better != nullptr || is_of_birdie(shared, band, now)) {
            continue;
        }
        const band_filter& filter = band.filter;
        const bool is_inside = band.covers(config, own.freq, now);
        const bool is_faint = own.power < spur_share * filter.power();
        const bool is_recent = now < filter.last_seen() + config.longest_absence();
        own.is_outshone =
            own.is_outshone ||
            (is_faint && is_recent && filter.stands_out() &&
             (!config.params.count || (is_inside && !band.is_carrier())) &&
             (band.is_confirmed ? band.is_established() : band.is_young() || band.has_changed));
        if (band.is_confirmed && is_inside && !band.is_carrier()) {
            own.band = &band;
        }
    }
}

void test_for_carriers(const setup& config, track_pool& pool, double seconds, double now)
{
    for (band_track& band : pool.bands) {
        if (band.id == 0) {
            continue;
        }
        const double power = band.filter.power();
        std::optional<carrier_test::line> strongest;
        band.has_rival = false;
        for (const track* each : pool) {
            const line_standing& own = each->standing;
            // Of a carrier and its sidebands, a lone output follows the carrier.
            if (each->place == nullptr && !config.params.count) {
                continue;
            }
            band.has_rival = band.has_rival || (!own.is_spike && own.power > rival_share * power &&
                                                now < own.last_locked + config.longest_absence());
            if (each->is(life_cycle::stage::locked) &&
                own.power / power > (strongest ? strongest->share : 0.0) &&
                band.covers(config, own.freq, now)) {
                const bool is_narrow = each->line_width() < narrow_share * band.filter.width();
                strongest = {band.offset_of(config, own.freq, now), own.power / power,
                             is_narrow ? each->line_power() / power : 0.0};
            }
        }
        if (band.filter.is_on() || (strongest && strongest->share > spur_share)) {
            band.line_test.add(strongest, seconds, band.filter.sweep_rate(),
                               config.params.samp_rate);
        }
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
