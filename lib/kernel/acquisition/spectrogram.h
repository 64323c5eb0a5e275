// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/memory_pool.h"
#include "kernel/signal/hann_window.h"
#include "kernel/signal/sample_store.h"

namespace gr::kalmanfreq::kernel
{

/// Takes power spectra of stored samples, in Hann windows that overlap by half. They come in
/// runs, between which samples may be left out to save time.
class spectrogram
{
public:
    /// A run has this many spectra.
    static constexpr size_t run = 16;

    /// \p size is a power of two.
    explicit spectrogram(size_t size);

    /// Starts a run at the sample with this \p index.
    void restart(uint64_t index);
    /// Takes only one run in \p stride. A shorter stride begins with the window that ends at \p
    /// since.
    void set_stride(size_t stride, uint64_t since);
    /// Returns how many samples must have come before the next spectrum can be taken.
    uint64_t due() const { return d_start + size(); }
    /// Takes the spectrum that is due.
    void take(const sample_store& samples);

    size_t size() const { return d_power.size(); }
    /// Returns the newest spectrum, whose bins add up to the mean power of the samples.
    const pooled_vector<double>& power() const { return d_power; }
    /// Returns the index of the sample at the middle of its window.
    double middle() const { return d_middle; }
    /// Returns the index of the first.
    uint64_t first() const { return d_last_start; }
    bool ends_run() const { return d_taken == run; }
    /// Returns the mean of the run's spectra. It is valid when a run has ended.
    const pooled_vector<double>& mean() const { return d_mean; }
    /// Returns the sum of the squares of each spectrum's part in that mean's power. With the power
    /// it gives the number of spectra that count, which a crash of static makes few.
    double squares() const { return d_squares; }
    double total() const { return d_total; }

private:
    transform d_fft;
    hann_window d_taper;
    pooled_vector<double> d_power, d_mean;
    uint64_t d_start = 0, d_last_start = 0;
    double d_middle = 0.0, d_total = 0.0, d_squares = 0.0;
    size_t d_taken = 0, d_stride = 1;
};

} // namespace gr::kalmanfreq::kernel
