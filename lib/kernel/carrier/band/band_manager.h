// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_track.h"
#include "kernel/acquisition/spectrum_ladder.h"
#include "kernel/math/memory_pool.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Finds the occupied bands, follows each, and tells what kind of signal it holds. Its steps are
/// those of track_manager: detect, associate, update, delete and initiate.
class band_manager
{
public:
    /// If \p takes_noise, a band that looks like noise is a signal too, unless it looks like a
    /// receiver's filter. With \p is_fm every band is followed as FM. \p spectra must outlive this.
    band_manager(const context& shared, spectrum_ladder& spectra, bool takes_noise, bool is_fm);

    /// At most this many samples may be added between two steps.
    static constexpr size_t longest_step = 65536;

    /// Takes the newest spectrum of the ladder's rung with this \p number.
    void add_spectrum(size_t number, double now);
    /// Acts on the new spectra. Returns whether there were any, and if so pace() must
    /// follow.
    bool step(double now);
    /// If every output is locked, the weakest on this \p followed_power, the manager rests. It then
    /// looks for new bands only now and then, to save time.
    void pace(std::optional<double> followed_power);
    bool is_resting() const { return d_is_resting; }
    /// Ends the tracks that a retune has moved out of the stream.
    void retune(double now);
    /// Ends every track.
    void reset();
    /// Forgets the samples so far, which the next do not follow on from.
    void interrupt();
    void change_rate(double change, double now);

    pooled_vector<band_track>& tracks() { return d_tracks; }
    /// Returns the distance of \p freq from the middle of \p band, as a share of its width.
    double offset_in(const band_track& band, double freq, double now) const;
    /// Returns whether \p freq lies in \p band or its skirts.
    bool covers(const band_track& band, double freq, double now) const;
    /// Returns the power of the strongest line in the newest spectra, apart from one at 0 Hz
    /// or in a band on an output.
    double strongest_line() const;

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
    double time_of(double index, double now) const;
    void detect(size_t number, double time, double now);
    static void find_spurs(rung& own, const spectrogram& spectra);
    double strongest_line_in(const pooled_vector<double>& power, double now) const;
    void associate(const occupied_band& band, size_t number, double time, double now);
    bool
    is_like(const band_track& track, double freq, double width, double time, double share) const;
    bool is_at_edge(double freq, double width, double now) const;
    bool is_wanted(const occupied_band& band, double freq, double width, double now) const;
    band_track* free_track(double power);
    void examine(double now);
    void judge(band_track& track, double now) const;
    bool overlap(const band_track& a, const band_track& b) const;
    bool is_core_of(const band_track& narrow, const band_track& wide) const;
    double share_in(const band_track& narrow, const band_track& wide) const;
    bool may_replace(const band_track& rival, const band_track& known) const;
    void compare(double now);
    void delete_tracks(double now);

    context d_context;
    bool d_takes_noise, d_is_fm;
    const sample_store& d_samples;
    spectrum_ladder& d_spectra;
    pooled_deque<rung> d_rungs;
    feature_meter d_meter;
    pooled_vector<band_track> d_tracks;
    uint64_t d_last_id = 0;
    bool d_has_spectra = false, d_is_resting = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
