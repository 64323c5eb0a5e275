// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/signal/quad.h"
#include "kernel/signal/spectrum.h"
#include "short_time_spectra.h"

namespace gr::kalmanfreq::kernel
{

/// Tells cheaply whether the FFT of a long window, at one chirp rate, could show a line. It works
/// on the short-time spectra that the window spans, which all chirp rates share.
///
/// It is a two-stage detector. The first stage adds the powers of the segments along the chirp's
/// path from each channel, which is noncoherent integration. The second takes the few channels that
/// stand out, and adds their segments coherently at each half bin of the long window. That sum is
/// nearly the long FFT's own bin, so a threshold a little below the FFT's lets few windows of noise
/// through and hardly ever holds back a line.
///
/// It cannot see a much weaker line within three channels of a strong one, and leaves that to the
/// next longer windows.
class prescreener : public pooled_object
{
public:
    /// A window is at most this many times as long as a segment, and at least half that.
    static constexpr size_t most_span = 8;
    /// A step tests at most so many channels.
    static constexpr size_t tile = 1024;

    enum class verdict { undecided, noise, suspect };

    /// The window has \p size samples. \p spectra must outlive the prescreener.
    prescreener(size_t size, const short_time_spectra& spectra);

    /// Starts on the window that ends before sample \p end, for a chirp of \p drift cycles a sample
    /// squared.
    void begin(uint64_t end, double drift, const spectrum::band& where);
    /// Tests the next channels. A window whose segments are not all held is suspect.
    verdict step(const spectrum::band& where);

    /// Returns how many steps cover the whole band.
    size_t steps() const { return (d_spectra.size() + tile - 1) / tile; }

    static constexpr size_t most_segments = 2 * most_span - 1;
    /// A channel holds at most so many octets of half bins.
    static constexpr size_t most_octets = most_span / 4;

    /// Describes where a chirp crosses one segment, and how that segment is added.
    struct crossing {
        const short_time_spectra::segment* segment;
        /// The chirp is this many channels from where it is at the middle of the window.
        ptrdiff_t offset;
        /// This factor undoes the difference between the gains of the segments.
        float scale;
        /// For each half bin, these interpolate between the nearest channel and its neighbours.
        std::array<std::array<octet, 3>, most_octets> taps;
        /// For each half bin, these undo the phase that the chirp has at the segment.
        std::array<complex_octet, most_octets> phasors;
    };

private:
    bool find_segments();
    bool is_notched(ptrdiff_t channel, const spectrum::band& where) const;

    const short_time_spectra& d_spectra;
    /// The window is this many times as long as a segment, and has as many bins in a channel.
    size_t d_span;
    pooled_vector<crossing> d_path;
    uint64_t d_end = 0;
    double d_drift = 0.0;
    float d_threshold = 0.0F;
    ptrdiff_t d_next = 0, d_last = 0; ///< channels
};

} // namespace gr::kalmanfreq::kernel
