// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_meter.h"

#include "baud.h"
#include "kernel/math/angle.h"
#include "kernel/signal/mth_power.h"
#include "moments.h"
#include "phase_fit.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// A signal's energy is at least this many times the noise density. That is 16 dB, at which the
/// Cramer-Rao bound on its frequency holds.
constexpr double least_energy = 40.0;

/// At least this share of what passes the filter lies in the band, or else it is a neighbour's.
/// Keying leaves a carrier a half, or less at a low duty.
constexpr double least_inside = 0.2;
/// The detector has seen at least this share of it rise, or else it was there before.
constexpr double least_new = 0.3;

/// These count cycles of the signal's width. A signal with an envelope of its own never pauses for
/// the first number, and a keyed one not for the second.
constexpr double shaped_pause = 8.0, keyed_pause = 40.0;
/// A band can be told from a tone after this many cycles.
constexpr double fewest_cycles = 40.0;
/// A keyed signal is on for less than this share of the time. With no line it needs so many pulses.
constexpr double keyed_duty = 0.8;
constexpr size_t fewest_pulses = 6;
/// A sum over this many cycles averages the modulation out.
constexpr double sum_cycles = 4.0;
/// A tone has hardly any cycles of its width, and gets this many sums, to follow its wander.
constexpr double fewest_sums = 32.0;

/// The filter for a band's statistics is this many times its width, between the 1 that matches PSK
/// and the 1.5 that keeps the envelope of FSK constant.
constexpr double fine_widening = 1.3;
/// That for its baud rate is this many times, since GMSK has more symbols than its width has
/// cycles.
constexpr double baud_widening = 2.0;
/// A keyed carrier has at most this many symbols in a cycle of its width. Its clicks have more.
constexpr double most_keying = 4.0;
/// Its power is levelled over this many outputs to each side, which lowers the kurtosis of noise by
/// only 0.06.
constexpr size_t level_reach = 32;
/// A band that looks like noise must have this many times the power that was in it before.
constexpr double clear_rise = 3.0;
/// With no AGC, a burst that fills a passband raises its power by more than this factor, or 1 dB.
constexpr double added_power = 1.25;

/// The middle of a band that has lasted n cycles errs by this share of the width over the root of
/// n, and by the second share of its skew. On 100 to 600 symbols of FSK, PSK or chirps at 10 and 25
/// dB, the RMS error is 0.2 to 1.9 times that.
constexpr double middle_error = 0.2, skew_error = 0.2;
/// The first error is doubled at this signal-to-noise ratio.
constexpr double noisy_snr = 3.0;
/// A carrier that only moves stays on one side of its band for this many seconds and samples.
constexpr double slow_seconds = 0.08, slow_samples = 1500.0;
/// A band that moves by more than this share of its width from one half of a stretch to the other
/// is left to the tracks. A smaller move counts as a rate from this many standard deviations.
constexpr double furthest_move = 0.25, rate_sigmas = 3.0;
/// A band within this share of its width from where it was goes on, though it shows too few sweeps.
constexpr double stayed_share = 0.05;
/// The lines in the square of FSK lie within the second of these shares of its width from the
/// first, which is that of MSK. Each has this share of the power, where GMSK at 7 dB has 0.1.
constexpr double tone_offset = 0.7, tone_reach = 0.3, tone_share = 0.06;
/// They are the signal's if their middle is within this many standard deviations of the band's.
constexpr double tone_sigmas = 4.0;

/// Returns how many of the first \p runs are parted by less than a \p pause.
size_t joined(const pooled_vector<run>& runs, double pause)
{
    size_t count = 1;
    while (count < runs.size() && runs[count].first - runs[count - 1].end < pause) {
        count++;
    }
    return count;
}

run span_of(const pooled_vector<run>& runs, size_t count)
{
    return {runs[0].first, runs[count - 1].end};
}

double mean_size(const pooled_vector<run>& runs)
{
    double sum = 0.0;
    for (const run& each : runs) {
        sum += each.size();
    }
    return sum / runs.size();
}

bool is_keyed(const pooled_vector<run>& runs, double width)
{
    const size_t count = joined(runs, shaped_pause / width);
    double on = 0.0;
    for (size_t k = 0; k < count; k++) {
        on += runs[k].size();
    }
    const double length = span_of(runs, count).size();
    return length * width < fewest_cycles || on < keyed_duty * length;
}

std::optional<band_fit>
band_in(const excerpt& rough, run span, const burst_detection& found, bool is_levelled)
{
    if (span.size() < burst_meter::fewest_periods * rough.oversampling) {
        return std::nullopt;
    }
    return fit_band(rough, span, 0.5 * found.width * rough.spacing, found.noise, is_levelled);
}

} // namespace

burst_meter::burst_meter(const context& shared, double now)
    : d_setup(shared.config), d_samples(shared.samples), d_now(now)
{
}

uint64_t burst_meter::longest_stretch(double width)
{
    return std::min(most_periods / std::min(excerpt::flat_widening * width, 1.0), most_samples);
}

excerpt burst_meter::excerpt_of(const burst_detection& found) const
{
    const sweep at_last{0.0, two_pi * found.freq, two_pi * found.rate};
    return {d_samples, found.first, found.last, at_last.from(-1.0 * (found.last - found.first)),
            excerpt::flat_widening * found.width};
}

void burst_meter::set_ends(burst& own,
                           const burst_detection& found,
                           const excerpt& rough,
                           run span) const
{
    own.has_risen = span.first > 0;
    own.has_stopped = span.end < rough.y.size();
    own.first = std::llround(rough.index_of(std::max(span.first - 0.5, 0.0)));
    own.until = own.last =
        own.has_stopped ? std::llround(rough.index_of(span.end - 0.5)) : found.last;
    own.onset = time_of(own.first);
}

burst_meter::reading burst_meter::measure(const burst_detection& found, const burst* earlier) const
{
    // Bins that pass the threshold by chance gather into a wide patch with next to nothing in it.
    if (found.power < found.noise * found.width) {
        return {found.last, true, std::nullopt};
    }
    const excerpt rough = excerpt_of(found);
    const pooled_vector<run> runs = runs_in(rough, found.power, found.background);
    std::optional<band_fit> band =
        runs.empty() ? std::nullopt
                     : band_in(rough, span_of(runs, runs.size()), found, runs.size() == 1);
    if (!band) {
        return {found.last, true, std::nullopt};
    }
    const double earlier_width =
        earlier != nullptr && earlier->order == 0 && earlier->kind != signal_kind::cw
            ? d_setup.seconds(earlier->width * rough.spacing)
            : 0.0;
    const double width = std::max(band->width, earlier_width);
    const bool keyed = is_keyed(runs, width);
    // A carrier may move between marks as slow as those of Morse, so each is a burst of its own.
    const bool is_slow = keyed && d_setup.seconds(mean_size(runs) * rough.spacing) > slow_seconds;
    size_t count = is_slow ? 1 : joined(runs, (keyed ? keyed_pause : shaped_pause) / width);

    const bool goes_on = earlier_width > 0.0 &&
                         rough.index_of(runs[0].first) < earlier->last + analytic_filter::delay;
    std::optional<burst> own;
    const auto try_first = [&](size_t first_runs) {
        const run span = span_of(runs, count = first_runs);
        band = runs.size() == 1 || (keyed && count == runs.size())
                   ? band
                   : band_in(rough, span, found, !keyed || count == 1);
        own = band ? describe(found, rough, span, *band, keyed ? count : 1) : std::nullopt;
    };
    try_first(count);
    const bool is_brief = span_of(runs, count).size() * width < 2.0 * fewest_cycles;
    const bool idles = goes_on && earlier->kind == signal_kind::fsk && band &&
                       (!band->is_filled || band->width < part_share * earlier_width);
    const bool is_a_tone = goes_on && earlier->first < found.first && own && own->order == 1;
    const bool has_stayed = goes_on && band && band->width > part_share * earlier_width &&
                            std::abs(found.freq * rough.spacing + band->middle -
                                     d_setup.seconds(earlier->freq_at(time_of(found.last))) *
                                         rough.spacing) < stayed_share * earlier_width;
    if (is_a_tone || (goes_on && (is_brief || idles || has_stayed) &&
                      (!own || own->width < part_share * earlier->width))) {
        own = *earlier;
    }
    // A few pulses with no line in common are as many signals.
    if (!own && keyed && count > 1 && count < fewest_pulses) {
        try_first(1);
    }
    burst ends;
    set_ends(own ? *own : ends, found, rough, span_of(runs, count));
    if (own) {
        own->longest_pause = keyed && count > 1 ? keyed_pause / width * rough.spacing : 0.0;
    }
    const bool may_go_on =
        count == runs.size() && (keyed || rough.y.size() - runs.back().end < shaped_pause / width);
    return {(own ? *own : ends).last, may_go_on, std::move(own)};
}

std::optional<burst> burst_meter::describe(const burst_detection& found,
                                           const excerpt& rough,
                                           run span,
                                           const band_fit& band,
                                           size_t pulses) const
{
    const double samp_rate = d_setup.params.samp_rate, samples = span.size() * rough.spacing;
    double energy = 0.0;
    for (size_t n = span.first; n < span.end; n++) {
        energy += power_of(rough.y[n]) / square(rough.gain) - found.background * rough.bandwidth;
    }
    burst own;
    set_ends(own, found, rough, span);
    own.samp_rate = samp_rate;
    own.width = band.width / rough.spacing * samp_rate;
    own.power = energy / span.size();
    // A band that reaches beyond the detection is only a part of some signal.
    if (own.power * samples <= least_energy * found.background ||
        band.power < least_inside * own.power || found.power < least_new * own.power ||
        (found.width < 1.0 &&
         2.0 * std::abs(band.middle) + band.width > found.width * rough.spacing)) {
        return std::nullopt;
    }
    own.cn0 = 10.0 * std::log10(own.power / std::max(found.noise, 1e-12 * own.power) * samp_rate);

    const signal_type& told = type_of(d_setup.model.signal);
    const sweep middle = rough.course.from(own.first - rough.first) +
                         sweep{0.0, two_pi * band.middle / rough.spacing, 0.0};
    const auto admitted = [&] {
        if (own.kind != signal_kind::cw) {
            const excerpt wide(d_samples, own.first, own.last, middle,
                               baud_widening * d_setup.seconds(own.width));
            own.baud = baud_in(wide, {0, wide.y.size()}, own.kind == signal_kind::fsk) * samp_rate /
                       wide.spacing;
        } else if (pulses > 1) {
            own.baud =
                baud_in(rough, span, true, most_keying * band.width) * samp_rate / rough.spacing;
        }
        return told.admits(own.kind) ? std::optional(std::move(own)) : std::nullopt;
    };
    const double cycles = band.width * span.size();
    if ((!told.is_psk() && follow_phase(own, signal_kind::cw, rough, span, band, pulses)) ||
        cycles < fewest_cycles) {
        return own.order == 0 ? std::nullopt : admitted();
    }

    excerpt fine(d_samples, own.first, own.last, middle,
                 fine_widening * band.width / rough.spacing);
    level(fine.y.data(), fine.y.size(), level_reach);
    const band_fit centred{0.0,
                           band.width * fine.spacing / rough.spacing,
                           0.0,
                           band.power,
                           band.is_filled,
                           band.is_balanced};
    const double snr = own.power / (found.noise * fine.bandwidth + 1e-12 * own.power);
    const moments shape(fine, snr, std::max(slow_seconds * samp_rate, slow_samples) / fine.spacing);
    for (const signal_kind kind : {signal_kind::bpsk, signal_kind::qpsk, signal_kind::psk8}) {
        // GMSK has a faint line in its fourth power too.
        const bool is_tried = told.is_psk()
                                  ? told.admits(kind)
                                  : type_of(signal_kind::unknown).admits(kind) &&
                                        (kind == signal_kind::bpsk || !shape.is_constant());
        if (is_tried && pulses == 1 &&
            follow_phase(own, kind, fine, {0, fine.y.size()}, centred, pulses)) {
            return admitted();
        }
    }

    const bool has_risen =
        found.has_level_floor && std::min(own.power, found.power) >
                                     clear_rise * found.background * d_setup.seconds(own.width);
    const bool is_vouched_for = has_risen && (pulses == 1 ? band.is_filled && !shape.is_impulsive()
                                                          : pulses >= fewest_pulses);
    // A limiter makes all of its noise look steady.
    if (fine.bandwidth == 1.0 && !has_risen) {
        return std::nullopt;
    }
    if (!shape.is_spread || !band.is_balanced ||
        !(shape.is_steady(is_levelled(own, found)) || is_vouched_for)) {
        return std::nullopt;
    }
    own.kind = pulses > 1            ? signal_kind::cw
               : shape.is_constant() ? signal_kind::fsk
                                     : signal_kind::band;
    if (!follow_middle(own, middle, found.noise, snr)) {
        return std::nullopt;
    }
    if (pulses == 1) {
        follow_tones(own, fine, centred.width);
    }
    return admitted();
}

// Returns whether a burst may be a whole passband behind an AGC, since it adds no power to the
// stream.
bool burst_meter::is_levelled(const burst& own, const burst_detection& found) const
{
    const uint64_t count = std::min(own.last - own.first, own.first - d_samples.first());
    const auto energy_from = [&](uint64_t first) {
        double sum = 0.0;
        d_samples.visit(first, count, [&](const sample* x, size_t n, size_t) {
            std::for_each(x, x + n, [&](std::complex<double> each) { sum += power_of(each); });
        });
        return sum;
    };
    return !found.has_level_floor &&
           energy_from(own.first) <= added_power * energy_from(own.first - count);
}

// The square of MSK has a line at twice each tone; see de Buda (1972), "Coherent demodulation of
// frequency-shift keying with low deviation ratio". They give its middle far better than its edges.
void burst_meter::follow_tones(burst& own, const excerpt& fine, double width) const
{
    pooled_vector<sample> z(fine.y.size());
    strip_modulation(fine.y.data(), z.data(), z.size(), 2);
    const auto tone = [&](double side) {
        return fit_phase({z.data(), z.size(), fine.oversampling, side * tone_offset * width,
                          tone_reach * width, sum_cycles / width, tone_share});
    };
    pooled_vector<state_estimate> line = tone(1.0);
    const pooled_vector<state_estimate> lower = line.empty() ? line : tone(-1.0);
    if (lower.empty()) {
        return;
    }
    auto other = lower.begin();
    for (state_estimate& each : line) {
        while (other + 1 != lower.end() && other[1].time + other->time < 2.0 * each.time) {
            ++other;
        }
        const state_estimate near = other->at(each.time);
        for (size_t k = 0; k < each.x.size(); k++) {
            each.x[k] += near.x[k];
            each.P[k][k] += near.P[k][k];
        }
    }
    // The sum of the two turns four times as fast as the middle.
    pooled_vector<burst::knot> path = path_of(line, 4, fine, 0);
    const auto is_better = [&](const burst::knot& each) {
        const double freq_std = own.path[0].freq_std;
        return each.freq_std < freq_std &&
               std::abs(each.state[index::freq] - own.freq_at(each.time)) < tone_sigmas * freq_std;
    };
    if (is_better(path[path.size() / 2])) {
        own.path = std::move(path);
    }
}

// The band is measured again with room to both sides, since the floor may have hidden a part of it
// from the detector.
bool burst_meter::follow_middle(burst& own, const sweep& middle, double noise, double snr) const
{
    const double width = d_setup.seconds(own.width), samp_rate = d_setup.params.samp_rate;
    const excerpt wide(d_samples, own.first, own.last, middle,
                       2.0 * excerpt::flat_widening * width);
    const auto fit = [&](run span) {
        return fit_band(wide, span, std::min(width * wide.spacing, 0.5), noise,
                        own.kind != signal_kind::cw);
    };
    const size_t size = wide.y.size();
    const std::optional<band_fit> whole = fit({0, size}), early = fit({0, size / 2}),
                                  late = fit({size / 2, size});
    if (!whole || !early || !late || part_share * whole->width > width * wide.spacing) {
        return false;
    }
    const double hertz = samp_rate / wide.spacing, seconds = d_setup.seconds(own.last - own.first);
    const double scatter =
        middle_error * own.width * (1.0 + noisy_snr / snr) / std::sqrt(own.width * seconds);
    // A half that has only a part of the band, as FSK that idles has, says nothing of a move.
    const bool are_alike =
        std::min(early->width, late->width) > part_share * std::max(early->width, late->width);
    const double move = are_alike ? (late->middle - early->middle) * hertz : 0.0;
    if (std::abs(move) > furthest_move * own.width) {
        return false;
    }
    const double rate = std::abs(move) > rate_sigmas * 2.0 * scatter ? 2.0 * move / seconds : 0.0;
    const double offset = whole->middle * hertz - 0.5 * rate * seconds;
    own.path.push_back(
        {own.onset,
         {0.0, middle.step / two_pi * samp_rate + offset,
          middle.chirp / two_pi * square(samp_rate) + rate},
         std::hypot(rate == 0.0 ? scatter : 2.0 * scatter, skew_error * whole->skew * hertz)});
    return true;
}

bool burst_meter::follow_phase(burst& own,
                               signal_kind kind,
                               const excerpt& source,
                               run span,
                               const band_fit& band,
                               size_t pulses) const
{
    const signal_type& rule = type_of(kind);
    const int order = rule.order;
    pooled_vector<sample> z(source.y.data() + span.first, source.y.data() + span.end);
    if (order > 1) {
        strip_modulation(z.data(), z.data(), z.size(), order);
    }
    const double reach = order == 1 ? band.width : 2.0 * order * rule.off_middle * band.width;
    const pooled_vector<state_estimate> line =
        fit_phase({z.data(), z.size(), source.oversampling, band.middle, reach,
                   std::min(sum_cycles / band.width, z.size() / fewest_sums), rule.line_share});
    double mean = 0.0, variance = 0.0;
    for (const state_estimate& each : line) {
        variance += each.P[index::freq][index::freq] / (square(order) * line.size());
        mean += each.x[index::freq] / (1.0 * order * line.size());
    }
    // A keyed oscillator pulls at each pulse, which makes its sidebands lopsided.
    const double off_middle = pulses >= fewest_pulses ? 0.5 : rule.off_middle;
    if (line.empty() || variance > square(vaguest_share * band.width) ||
        std::abs(mean - band.middle) > off_middle * band.width + 1.0 / z.size()) {
        return false;
    }
    own.path = path_of(line, order, source, span.first);
    own.kind = kind;
    own.order = order;
    return true;
}

// The \p line is in the \p order-th power of the outputs of \p source, from the \p first on.
pooled_vector<burst::knot> burst_meter::path_of(const pooled_vector<state_estimate>& line,
                                                int order,
                                                const excerpt& source,
                                                size_t first) const
{
    const double samp_rate = d_setup.params.samp_rate, hertz = samp_rate / source.spacing;
    pooled_vector<burst::knot> path;
    for (const state_estimate& each : line) {
        const double n = (first + each.time) * source.spacing;
        const sweep mixed = source.course.from(n);
        path.push_back(
            {time_of(source.first + n),
             {mixed.phase + each.x[index::phase] / order,
              mixed.step / two_pi * samp_rate + each.x[index::freq] / order * hertz,
              mixed.chirp / two_pi * square(samp_rate) +
                  each.x[index::rate] / order * square(hertz)},
             std::sqrt(std::max(each.P[index::freq][index::freq], 0.0)) / order * hertz,
             std::sqrt(std::max(each.P[index::rate][index::rate], 0.0)) / order * square(hertz)});
    }
    if (path.size() > 1 && path[0].rate_std == 0.0) {
        // The fit took the excerpt's rate as known, but that is only good to the Cramér-Rao bound.
        const double span = path.back().time - path[0].time, middle = path[0].time + 0.5 * span;
        const double rate_std = std::min(std::abs(source.course.chirp) / two_pi * square(samp_rate),
                                         std::sqrt(60.0) * path[0].freq_std / span);
        for (burst::knot& each : path) {
            each.freq_std = std::hypot(each.freq_std, rate_std * (each.time - middle));
        }
    }
    return path;
}

std::optional<burst> burst_meter::measure_back(const burst_detection& known, signal_kind kind) const
{
    const excerpt rough = excerpt_of(known);
    const pooled_vector<run> runs = runs_in(rough, known.power, known.background);
    if (runs.empty() || rough.y.size() - runs.back().end > shaped_pause * rough.oversampling) {
        return std::nullopt;
    }
    run span{runs.back().first, rough.y.size()};
    for (auto each = runs.rbegin() + 1;
         each != runs.rend() && span.first - each->end < shaped_pause * rough.oversampling;
         ++each) {
        span.first = each->first;
    }
    const std::optional<band_fit> band = band_in(rough, span, known, true);
    std::optional<burst> own = band ? describe(known, rough, span, *band, 1) : std::nullopt;
    if (own && (own->kind == signal_kind::cw) != (kind == signal_kind::cw)) {
        own.reset();
    }
    return own;
}

} // namespace gr::kalmanfreq::kernel::carrier
