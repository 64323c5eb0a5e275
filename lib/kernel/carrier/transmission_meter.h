// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

namespace gr::kalmanfreq::kernel
{

/// These are the seconds for which a signal was locked as each signal_kind.
using seconds_by_kind = std::array<double, static_cast<size_t>(signal_kind::unknown) + 1>;
/// Names a signal's modulation from all of it.
KALMANFREQ_API signal_kind main_kind(const seconds_by_kind& seconds);

/// Describes one signal, from the first sample at which it was seen to the last.
struct transmission {
    double start = 0.0, end = 0.0; ///< s
    /// These are the mean frequency and its standard deviation, in Hz, and the mean Hz/s.
    double freq = 0.0, freq_std = 0.0, rate = 0.0;
    /// These are the frequencies at the two ends, and the extremes.
    double first_freq = 0.0, last_freq = 0.0, lowest = 0.0, highest = 0.0;
    /// These are means, as in carrier_row. Any but \c cn0 may be 0.
    double bandwidth = 0.0, cn0 = 0.0, power = 0.0, baud = 0.0;
    /// It was seen for so many seconds, which leaves out the fades.
    double seconds = 0.0;
    /// For so many of those it was measured as a band or as data, and not as a line.
    double data_seconds = 0.0;
    signal_kind modulation = signal_kind::unknown;
    /// Its first and its last row were those of a burst, whose ends are measured.
    bool has_onset = false, has_stopped = false;
    /// Lock was held from its end to the next one's onset.
    bool coasts_on = false;
    int carrier = 0, output = 0;
};

/// Sums up the rows of one output, as transmissions. One ends with its lock, where the frequency
/// jumps to that of another signal, or in the pause before a packet.
class KALMANFREQ_API transmission_meter
{
public:
    /// Returns the Hz within which two lines are one signal, in a stream of this \p samp_rate.
    static double resolution(double samp_rate);

    /// Takes the next \p row, and returns the transmission that it has ended, if any.
    std::optional<transmission> add(const carrier_row& row, double samp_rate);
    /// Ends the transmission that is under way, if there is one, and returns it.
    std::optional<transmission> finish();

private:
    /// The means of the transmission hold sums over time.
    struct sums : transmission {
        seconds_by_kind kinds{};
        /// These are for a least-squares line, of the time and frequency from those of the start.
        double time = 0.0, time_squared = 0.0, product = 0.0;
        /// A bandwidth and a power were known for so many seconds.
        double wide_seconds = 0.0, power_seconds = 0.0;
    };

    static void accumulate(sums& own, const carrier_row& row, double seconds);

    /// These are the sums so far, and as they were at the last row of a burst.
    std::optional<sums> d_open, d_at_burst;
    carrier_row d_last;
};

} // namespace gr::kalmanfreq::kernel
