// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/acquisition/spectrum_ladder.h"
#include "kernel/carrier/tracks/association/band_association.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Detects bands and steady lines on the ladder of spectra, and decides how often it takes them.
class band_detector
{
public:
    /// At most this many samples may be added between two steps.
    static constexpr size_t longest_step = 65536;

    /// \p spectra and \p pool must outlive the detector.
    band_detector(const context& shared, spectrum_ladder& spectra, const track_pool& pool);

    /// Forgets the spectra so far.
    void restart();
    /// Returns the newest spectrum of the rung with this \p number.
    const spectrogram& spectra(size_t number) const { return d_spectra[number]; }
    /// Returns the bands in the run of spectra that has just ended on that rung.
    const pooled_vector<band_detection>& detect(size_t number, double now);
    /// Returns the lines that may be spurs in a band of that rung.
    const pooled_vector<steady_line>& spurs_for(size_t number) const;
    /// Returns the power of the strongest line in the newest spectra, apart from one at 0 Hz
    /// or in a band on an output.
    double strongest_line() const;

    /// If every output is locked, the weakest on this \p followed_power, the detector rests. It
    /// then looks for new bands only now and then, to save time.
    void schedule(std::optional<double> followed_power);
    bool is_resting() const { return d_is_resting; }

private:
    struct rung {
        rung(size_t size, double widest) : finder(size, widest), slow_mean(size)
        {
            for (auto* each : {&lines, &spurs, &earlier}) {
                each->reserve(most_steady_lines + 1);
            }
        }

        band_finder finder;
        /// This is the mean of several runs of spectra, in which a weaker band shows.
        pooled_vector<double> slow_mean;
        /// These lines were in the newest run, and the spurs were also in the one before.
        pooled_vector<steady_line> lines, spurs, earlier;
        double strongest_line = 0.0;
        size_t runs = 0;
        /// These are the sums of the runs' times, and of what spectrogram says of their means.
        double times = 0.0, total = 0.0, squares = 0.0;
    };

    double samp_rate() const { return d_context.config.params.samp_rate; }
    static void find_spurs(rung& own, const spectrogram& spectra);
    double strongest_line_in(const pooled_vector<double>& power, double now) const;

    context d_context;
    spectrum_ladder& d_spectra;
    const pooled_vector<band_track>& d_tracks;
    pooled_deque<rung> d_rungs;
    pooled_vector<band_detection> d_found;
    bool d_is_resting = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
