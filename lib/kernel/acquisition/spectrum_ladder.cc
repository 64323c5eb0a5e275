// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum_ladder.h"

#include <utility>

namespace gr::kalmanfreq::kernel
{

spectrum_ladder::spectrum_ladder(const sample_store& samples) : d_samples(samples)
{
    for (const size_t size : sizes) {
        d_rungs.emplace_back(size);
    }
    for (size_t rung = 0; rung < sizes.size(); rung++) {
        set_stride(rung, idle_stride);
    }
    restart();
}

void spectrum_ladder::restart()
{
    for (spectrogram& each : d_rungs) {
        each.restart(d_samples.count());
    }
    find_next_due();
}

void spectrum_ladder::set_stride(size_t rung, size_t stride)
{
    d_strides[rung] = stride;
    apply_stride(rung, d_samples.count());
}

void spectrum_ladder::apply_stride(size_t rung, uint64_t since)
{
    d_rungs[rung].set_stride(rung < d_awake ? 1 : d_strides[rung], since);
    d_next_due = std::min(d_next_due, d_rungs[rung].due());
}

void spectrum_ladder::keep_awake(size_t count, uint64_t since)
{
    if (std::exchange(d_awake, count) == count) {
        return;
    }
    for (size_t rung = 0; rung < sizes.size(); rung++) {
        apply_stride(rung, since);
    }
}

void spectrum_ladder::find_next_due()
{
    d_next_due = UINT64_MAX;
    for (const spectrogram& each : d_rungs) {
        d_next_due = std::min(d_next_due, each.due());
    }
}

} // namespace gr::kalmanfreq::kernel
