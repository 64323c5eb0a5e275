// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_selector.h"
#include "kernel/signal/delay_line.h"
#include "output_stage.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Holds a tracker's outputs, which are setup::delay samples late. What the tracks and the bursts
/// do meanwhile decides what each sample shows.
class output_bank
{
public:
    /// All must outlive the bank.
    output_bank(const setup& config, const prediction& known, carrier_listener& listener);

    /// Takes \p count samples, at most a piece, and writes as many from index \p at
    /// on to the first \p wired of the \p outputs. \p fast_phases may be null.
    void write(const sample* x,
               const float* fast_phases,
               size_t count,
               const carrier_outputs* outputs,
               size_t wired,
               size_t at);
    /// Does the same once the input has ended. The delay's worth of samples empties the bank.
    void drain(size_t count, const carrier_outputs* outputs, size_t wired, size_t at);
    /// Acts on what has been logged, and on any change of the bursts.
    void revise();

    /// Returns the time of the next sample that comes out, if one has.
    double time() const { return d_time.time_of(d_written); }

    pooled_deque<output_stage> stages;
    burst_list bursts;

private:
    void pass(const sample* x,
              const float* fast_phases,
              size_t count,
              const carrier_outputs* outputs,
              size_t wired,
              size_t at);
    void choose();

    size_t d_delay;
    delay_line<sample> d_samples;
    delay_line<float> d_fast_phases;
    std::array<sample, piece> d_late_samples;
    std::array<float, piece> d_late_phases;
    /// So many zeros come out before the next sample does.
    size_t d_zeros;
    /// So many samples have been taken, and so many written.
    uint64_t d_taken = 0, d_written = 0;
    /// The outputs show what they do until this sample.
    uint64_t d_until = 0;
    track_log::segment d_time{0, 0.0, 1.0, {}, {}, {}, 0.0};
    pooled_vector<output_choice> d_choices;
    int d_numbers = 0;
};

} // namespace gr::kalmanfreq::kernel::carrier
