// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clock_bank.h"
#include "kernel/math/processor.h"

namespace gr::kalmanfreq::kernel::jumps
{

/// Describes a sudden change of one state, just before a reading.
struct state_jump {
    size_t state = 0;
    uint64_t position = 0;
    double size = 0.0;
    /// The information is the inverse of the size's variance.
    double information = 1.0;
    /// The jump explains this much of the sum of squares.
    double gain = 0.0;
};

/// Computes the generalised likelihood ratio (GLR) of a jump at every position and for every model,
/// in one pass backwards over the filters' results. It uses the disturbance smoother, as in de Jong
/// and Penzer (1998), "Diagnosing shocks in time series".
///
/// The score r and information M run by r = L' r + H' e / S and M = L' M L + H' H / S, with L = F
/// (I - K H). That is the form of a Kalman prediction, whose code it borrows.
template <size_t N>
///
/// Readings that are still on their way to a new level, for up to 36 readings, make one jump of the
/// whole size.
///
/// On arrays and files, a marginal jump is withdrawn if later readings show it to be drift. The
/// block cannot wait for those, so it is fooled more often.
///
/// A marginal jump in time offsets must last for 44 readings, since a GPS receiver's excursions
/// come back.
class glr_search
{
public:
    /// Takes the next older reading. \p bank is the state after it, \p weight is 0 if it was not
    /// used, and \p next_interval led from it to the newer one.
    KALMANFREQ_VECTORISED void
    add(const clock_bank<N>& bank, double reading, double weight, double next_interval)
    {
        const mat<N> F = motion::transition<N>(next_interval);
#pragma GCC unroll 1
        for (size_t m = 0; m < model_count; m++) {
            // With a reading's noise at 1, the gain is the first column of the updated covariance.
            const gaussian<N> filter = bank.filters.load(m);
            mat<N> back, fresh{};
            for (size_t i = 0; i < N; i++) {
                for (size_t j = 0; j < N; j++) {
                    back[j][i] =
                        F[i][j] -
                        (j == measured_index ? weight * dot(F[i], filter.P[measured_index]) : 0.0);
                }
            }
            fresh[measured_index][measured_index] =
                weight * (1.0 - filter.P[measured_index][measured_index]);
            gaussian<N> score = d_scores.load(m);
            score.predict(back, fresh);
            score.x[measured_index] += weight * (reading - filter.x[measured_index]);
            d_scores.store(m, score);
        }
    }

    /// Weighs a jump of \p state just before the reading that was added last.
    KALMANFREQ_VECTORISED void consider(size_t state, uint64_t position)
    {
        const lanes score = d_scores.x[state];
        const lanes information = d_scores.P[d_scores.slot(state, state)];
        const auto place = static_cast<double>(position * N + state);
#pragma GCC unroll 1
        for (size_t m = 0; m < model_count; m++) {
            // Where a state is diffuse anyway, the information is only rounding.
            const double size = score[m] / std::max(information[m], 1e-5);
            const double gain = size * score[m];
            // The best jump is kept by arithmetic, since the compiler would branch on each choice.
            const double better = gain > d_gain[m] ? 1.0 : 0.0;
            d_place[m] += better * (place - d_place[m]);
            d_size[m] += better * (size - d_size[m]);
            d_gain[m] = std::max(gain, d_gain[m]);
        }
    }

    state_jump best(size_t m) const
    {
        const auto place = static_cast<uint64_t>(d_place[m]);
        return {place % N, place / N, d_size[m], d_gain[m] / (square(d_size[m]) + 1e-300),
                d_gain[m]};
    }

private:
    gaussian_lanes<N, model_count> d_scores;
    lanes d_gain{}, d_size{}, d_place{};
};

} // namespace gr::kalmanfreq::kernel::jumps
