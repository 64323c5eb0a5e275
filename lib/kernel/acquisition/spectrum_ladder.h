// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spectrogram.h"

#include <array>

namespace gr::kalmanfreq::kernel
{

/// Takes the spectra of the stored samples in windows of several lengths, for every detector that
/// reads them. Each length is a rung.
class spectrum_ladder
{
public:
    /// The spectra have these sizes, so that any band is some tens of bins wide in one of them.
    static constexpr std::array<size_t, 5> sizes{128, 512, 2048, 8192, 32768};

    /// A rung has this stride until it is given another, which only keeps a floor up to date.
    static constexpr size_t idle_stride = 64;

    /// \p samples must outlive the ladder.
    explicit spectrum_ladder(const sample_store& samples);

    /// Starts every rung at the next sample.
    void restart();
    /// Lets a \p rung take only one run of spectra in \p stride, to save time.
    void set_stride(size_t rung, size_t stride);
    /// Makes the first \p count rungs take every spectrum, whatever their strides are. Those that
    /// have rested go back to the sample \p since.
    void keep_awake(size_t count, uint64_t since);

    /// Takes the spectra that are due, the shortest first, and calls \p use(rung) after each.
    template <typename Use>
    void take_due(Use use)
    {
        if (d_samples.count() < d_next_due) {
            return;
        }
        for (size_t rung = 0; rung < sizes.size(); rung++) {
            while (d_rungs[rung].due() <= d_samples.count()) {
                d_rungs[rung].take(d_samples);
                use(rung);
            }
        }
        find_next_due();
    }

    const spectrogram& operator[](size_t rung) const { return d_rungs[rung]; }

private:
    void apply_stride(size_t rung, uint64_t since);
    void find_next_due();

    const sample_store& d_samples;
    pooled_deque<spectrogram> d_rungs;
    std::array<size_t, sizes.size()> d_strides{};
    size_t d_awake = 0;
    /// No spectrum is due before this many samples have come.
    uint64_t d_next_due = 0;
};

} // namespace gr::kalmanfreq::kernel
