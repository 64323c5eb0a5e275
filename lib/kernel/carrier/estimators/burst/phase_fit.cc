// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_fit.h"

#include "kernel/math/angle.h"
#include "kernel/signal/nco.h"
#include "kernel/signal/transform.h"

#include <numeric>
#include <optional>

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The first line must stand this many nats above the rest, which one bin of noise in 1e5 does.
constexpr double line_nats = 12.0;
/// A sum has at least this signal-to-noise ratio, from which its angle is about Gaussian.
constexpr double sum_snr = 8.0;
/// It has at least this many independent values, so that its halves measure the noise.
constexpr double least_values = 4.0;
/// A stretch has between these numbers of sums.
constexpr size_t fewest_sums = 4, most_sums = 256;
/// These are the filters' natural frequencies, in radians a sum. The first filter also takes the
/// rate to start at 0, which quarters the error at the ends of a steady line.
constexpr std::array<double, 7> bandwidths{1.0 / 512, 1.0 / 256, 1.0 / 32, 1.0 / 8, 0.25, 0.5, 1.0};
/// An angle that could be anything has this variance, in rad^2.
constexpr double uniform_variance = pi * pi / 3.0;
/// No angle is taken to have a variance below this, in rad^2, which is 80 dB.
constexpr double least_variance = 1e-8;
/// Each quarter of the stretch must have this much of the least share.
constexpr double quarter_share = 0.6;
/// So many parts of it are tested for a hop. One with at least half the usual power must have this
/// much of that share, if it has this many sums.
constexpr size_t parts = 16;
constexpr double hop_share = 0.2;
constexpr size_t fewest_part_sums = 4;

struct first_line {
    double freq;
    /// It was found in so many samples, and sums of \c sum samples suit it.
    size_t length, sum;
};

struct filtered {
    pooled_vector<state_estimate> path;
    double dynamics = 0.0, log_likelihood = 0.0;
    /// This is the mean square of the innovations, over their variance.
    double surprise = 0.0;
    /// These are the energies of each part: in phase with the prediction, and in all.
    std::array<double, parts> coherent{}, whole{};
};

double energy_of(const sample* z, size_t count)
{
    return std::accumulate(z, z + count, 1e-30,
                           [](double sum, sample x) { return sum + power_of(x); });
}

std::complex<double> sum_along(const sample* z, size_t count, const sweep& curve, sample* scratch)
{
    derotate(z, scratch, count, curve);
    return std::accumulate(scratch, scratch + count, sample());
}

std::optional<first_line> find_first(const line_query& query)
{
    const double shortest = std::max(
        {query.shortest_sum, least_values * query.oversampling, 1.0 * query.count / most_sums});
    for (size_t wanted = std::max(2.0 * shortest, 2.0 * line_nats * query.oversampling);;
         wanted *= 2) {
        const size_t length = std::min(wanted, query.count);
        transform window(size_t{4} << std::ilogb(length));
        const auto size = static_cast<ptrdiff_t>(window.size());
        std::fill(std::copy_n(query.z, length, window.input()), window.input() + size, sample());
        window.run();
        const auto power = [&](ptrdiff_t bin) { return power_of(window.bins()[bin & (size - 1)]); };
        const ptrdiff_t middle = std::lround(query.freq * size);
        const ptrdiff_t reach = std::min<ptrdiff_t>(query.reach * size + 1, size / 2);
        ptrdiff_t best = middle;
        for (ptrdiff_t bin = middle - reach; bin <= middle + reach; bin++) {
            best = power(bin) > power(best) ? bin : best;
        }
        const double share = std::min(power(best) / (length * energy_of(query.z, length)), 1.0);
        const double sum = std::max(shortest, sum_snr * query.oversampling * (1.0 - share) / share);
        if (share > quarter_share * query.least_share &&
            share * length > line_nats * query.oversampling && 2.0 * sum <= length + 1.0) {
            return first_line{
                1.0 * best / size, length,
                2 * static_cast<size_t>(std::min(0.5 * sum, 0.5 * query.count / fewest_sums))};
        }
        if (length == query.count) {
            return std::nullopt;
        }
    }
}

/// Returns the variance of a sum across the line's direction, from the angles between its halves.
double quadrature_variance(const line_query& query, const first_line& line, sample* scratch)
{
    const sweep curve{0.0, two_pi * line.freq, 0.0};
    const size_t half = line.sum / 2,
                 sums = std::min(query.count / line.sum, 8 * line.length / line.sum);
    double squares = 0.0;
    for (size_t k = 0; k < sums; k++) {
        const sample* z = query.z + k * line.sum;
        const std::complex<double> a = sum_along(z, half, curve, scratch);
        const std::complex<double> b = sum_along(z + half, half, curve.from(half), scratch);
        squares += square((a * std::conj(b)).imag()) / (power_of(a + b) + 1e-30);
    }
    return 4.0 * squares / sums;
}

filtered run_filter(const line_query& query,
                    const first_line& line,
                    double noise,
                    double bandwidth,
                    sample* scratch)
{
    const size_t sums = query.count / line.sum;
    const double length = line.sum;
    const double usual =
        std::max(noise / (length * energy_of(query.z, query.count) / sums * query.least_share),
                 least_variance);
    filtered result;
    result.dynamics = std::pow(bandwidth / length, 6) * usual * length / square(two_pi);
    state_estimate state;
    state.x = {0.0, line.freq, 0.0};
    state.P = diagonal<3>({unknown_phase, square(0.5 / line.length),
                           bandwidth == bandwidths[0] ? 0.0 : square(query.reach / query.count)});
    state.time = 0.5 * (length - 1.0);
    for (size_t k = 0; k < sums; k++) {
        const sample* z = query.z + k * line.sum;
        state = state.at((k + 0.5) * length - 0.5, result.dynamics);
        const std::complex<double> sum =
            sum_along(z, line.sum, sweep_of(state.mean_at(k * length), 1.0), scratch);
        const double variance = std::clamp(noise / std::max(power_of(sum) - 2.0 * noise, 1e-30),
                                           least_variance, uniform_variance);
        const innovation miss = state.update(index::phase, std::arg(sum), variance);
        result.path.push_back(state);
        result.log_likelihood -=
            0.5 * (square(miss.normalised()) + std::log(std::min(miss.variance, uniform_variance)));
        result.surprise += square(miss.normalised()) / sums;
        result.coherent[parts * k / sums] +=
            (k == 0 ? power_of(sum) : sum.real() * std::abs(sum.real())) / length;
        result.whole[parts * k / sums] += energy_of(z, line.sum);
    }
    return result;
}

bool lasts(const filtered& line, double least_share)
{
    const auto total = [](const std::array<double, parts>& energies, size_t first, size_t count) {
        return std::accumulate(&energies[first], &energies[first] + count, 0.0);
    };
    double shares = 0.0;
    for (size_t first = 0; first < parts; first += parts / 4) {
        const double share =
            total(line.coherent, first, parts / 4) / total(line.whole, first, parts / 4);
        if (!(share >= quarter_share * least_share)) {
            return false;
        }
        shares += share / 4;
    }
    const double usual = total(line.whole, 0, parts) / parts;
    for (size_t k = 0; k < parts && line.path.size() >= fewest_part_sums * parts; k++) {
        if (line.whole[k] > 0.5 * usual &&
            line.coherent[k] < hop_share * least_share * line.whole[k]) {
            return false;
        }
    }
    return shares > least_share;
}

} // namespace

pooled_vector<state_estimate> fit_phase(const line_query& query)
{
    const std::optional<first_line> line =
        query.count < 2 * fewest_sums ? std::nullopt : find_first(query);
    if (!line) {
        return {};
    }
    pooled_vector<sample> scratch(line->sum);
    const double noise = quadrature_variance(query, *line, scratch.data());
    filtered best;
    for (const double bandwidth : bandwidths) {
        filtered each = run_filter(query, *line, noise, bandwidth, scratch.data());
        if (lasts(each, query.least_share) &&
            (best.path.empty() || each.log_likelihood > best.log_likelihood)) {
            best = std::move(each);
        }
    }
    pooled_vector<state_estimate>& path = best.path;
    for (size_t k = path.size(); k-- > 1;) {
        path[k - 1].smooth(motion::phase_transition<3>(line->sum),
                           path[k - 1].at(path[k].time, best.dynamics), path[k]);
    }
    // Innovations that are larger than the filter expects show that it is too sure of itself.
    for (state_estimate& each : path) {
        each.P[index::freq][index::freq] *= std::max(best.surprise, 1.0);
        each.P[index::rate][index::rate] *= std::max(best.surprise, 1.0);
    }
    return std::move(path);
}

} // namespace gr::kalmanfreq::kernel::carrier
