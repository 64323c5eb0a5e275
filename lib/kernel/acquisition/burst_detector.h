// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/statistics.h"
#include "spectral_floor.h"
#include "spectrum_ladder.h"

namespace gr::kalmanfreq::kernel
{

/// Says where a signal is, and since when. Frequencies are in cycles a sample, and times are
/// indices in the store.
struct burst_detection {
    uint64_t id = 0;
    /// It began after \c first, and had ended by \c last if it has ended.
    uint64_t first = 0, last = 0;
    /// This is the middle of its band at \c last. It moves by \c rate in each sample.
    double freq = 0.0, rate = 0.0;
    double width = 0.0, power = 0.0;
    /// This is the density of the noise under it.
    double noise = 0.0;
    /// This is the density of all that was in its band before, or that is steady there.
    double background = 0.0;
    /// The noise was there before it, and goes on at the same level to both sides. So the band is
    /// not just a receiver's filter in which the noise has risen.
    bool has_level_floor = false;
    /// It was seen in windows of this many samples.
    size_t window = 0;
    /// The newest spectra do not show it, or so many have not that it is over.
    bool is_paused = false, is_over = false;
};

/// Finds the patches of a waterfall that rise above the floor, on each rung of a ladder of spectra.
/// A longer window is used only for what the shorter ones do not show.
///
/// Its limits:
/// - A burst that is too short for a track must stand about 8 dB above the noise in some bin of a
///   waterfall. It must last 400 samples, and data must have about 50 symbols.
/// - Noise-like bursts, such as OFDM, need level noise to both sides, and 5 dB over it.
/// - A burst that fills most of the band passes for a change of the receiver's gain. It is followed
///   back only once a track has locked on it.
/// - A burst that is 10 dB weaker than another at the same time is left to the tracks too.
class burst_detector
{
public:
    /// The detector reads at most this many of the ladder's rungs.
    static constexpr size_t most_rungs = 4;

    struct patch : burst_detection {
        size_t rung = 0;
        /// The power above the floor has been summed over the bins from \c low to \c high.
        ptrdiff_t low = 0, high = 0;
        pooled_vector<double> excess;
        /// These are over the spectra in which it was on. \c newest is its power in the last one.
        running_mean level, gain;
        double newest = 0.0, gain_before = 0.0;
    };

    /// Reads the first \p rungs of \p spectra, which must outlive the detector.
    burst_detector(const spectrum_ladder& spectra, size_t rungs, bool are_real);

    /// In real samples it looks only at the half of the band above their 0 Hz, which is at \p zero.
    void set_zero(double zero) { d_zero = zero; }
    /// Takes the newest spectrum of the ladder's rung with this \p number.
    void add(size_t number);
    /// Ends every patch.
    void interrupt();
    /// Forgets the floors that a retune by \p change has moved by a part of a bin.
    void retune(double change);
    /// Makes the patch at \p position a part of the floor unless it is over, and forgets it.
    void drop(size_t position);

    const pooled_vector<patch>& patches() const { return d_patches; }

private:
    struct rung {
        rung(size_t size, bool are_real) : floor(size, are_real) {}

        spectral_floor floor;
        /// The spectra in the floor's ratios began at these samples. The newest comes first.
        std::array<uint64_t, spectral_floor::frames + 1> starts{};
        /// The strongest of the recent patches had this power, and was last seen at that sample.
        double strongest = 0.0;
        uint64_t last_seen = 0;
        /// A patch last had skirts above the noise at this sample.
        uint64_t last_strong = 0;
    };
    /// A cluster is a run of bins that stand out of one spectrum.
    struct cluster {
        ptrdiff_t low, high;
        double power;
    };

    double excess_in(size_t number, ptrdiff_t low, ptrdiff_t high) const;
    void find_clusters(size_t number);
    void associate(cluster found, size_t number);
    bool is_masked(const cluster& found, size_t number) const;
    void update(patch& each);
    void describe(patch& each) const;

    const spectrum_ladder& d_spectra;
    pooled_deque<rung> d_rungs;
    pooled_vector<patch> d_patches;
    pooled_vector<cluster> d_clusters;
    bool d_are_real;
    double d_zero = 0.0;
    uint64_t d_last_id = 0;
};

} // namespace gr::kalmanfreq::kernel
