// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/tracks/association/sidebands.h"
#include "output_slot.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Decides what each output follows and shows.
///
/// A lone output goes from signal to signal, to stay on the one that matters. With a count, an
/// output keeps to one signal, as a numbered track, until that ends or a stronger one needs its
/// place. The same signal may be seen as a line at one time, and as a band at another.
///
/// Its limits:
/// - A wide line can be left for a stronger wide one a few kHz away, even if that lies outside
///   search_range. Filter that one out first.
/// - Each strong echo that dies away on a weak line can cost a few losses of lock.
/// - A signal without phase lock needs 5.7 dB over a line with it, and another line only 1.8 dB.
///   Where PSK or FSK was named, a rival needs 3 dB.
/// - If the earlier line was 10 dB stronger, a lone output first waits for it, unlocked, mostly for
///   5 s and at most for 23 s.
class selector
{
public:
    /// \p pool must outlive this object.
    selector(const context& shared, track_pool& pool);

    pooled_deque<output_slot>& slots() { return d_slots; }
    const pooled_deque<output_slot>& slots() const { return d_slots; }
    sidebands& family() { return d_sidebands; }
    bool has_tracks() const { return d_context.config.params.count.has_value(); }

    /// Returns the line that a new one has to be measured against, or null if any would do.
    const track* benchmark() const;
    /// Returns whether a line of this \p state and \p power is worth a channel: as a rival of the
    /// benchmark, or as a neighbour that would disturb it. One that \p has_channel is given some
    /// slack, so that it is not found and dropped in turn.
    bool matters(const vec<3>& state, double power, bool has_channel, double now) const;
    /// Returns whether a line of this \p power could get an output, or any line could be the
    /// carrier of a band on one.
    bool has_room_for_line(double power, double now) const;
    /// Returns the power of the weakest signal on an output, or nothing unless all are locked.
    std::optional<double> least_power() const;

    /// Moves the outputs. Returns a line that has lost its output and is of no more use, or null.
    /// See output_slot::conclude() for \p ticks.
    track* select(double now, bool ticks);
    /// Gives the line \p next the \p slot.
    void follow(track& next, output_slot& slot, double now);
    /// These free the output of a track that has ended.
    void release(track& each, double now);
    void release(const band_track& each, double now);
    /// Frees every output.
    void reset(double now);

private:
    // These compare one line with another, and are in selector_lines.cc.
    bool is_retuned(const track& next, const track& followed, double now) const;
    bool succeeds(const track& next, const track& followed) const;
    bool is_stronger(const track& rival, const track& followed, double now) const;
    bool displaces(const track& rival, const track& followed, double now) const;
    bool is_overshadowed(const track& first, double now) const;
    track* choose_followed(double now);
    track* choose_shown() const;
    bool stands_alone(const track& found, double now) const;

    /// Returns whether lines and bands are both signals, and so compete for the outputs.
    bool has_both() const { return d_context.config.model.lines_add && !d_pool.bands.empty(); }
    bool is_ready(const track& line, double now) const;
    bool suits(const band_track& band) const;

    double claim_of(const output_slot& slot, bool against_band, double now) const;
    output_slot& weakest(bool against_band, double now);
    void keep_signal(output_slot& slot, double now);
    void offer(band_track& band, double now);
    track* offer(track& line, double now);
    void hold(output_slot& slot, band_track* band, bool holds_line, double now);
    void take(output_slot& slot, band_track* band, double freq, double now);
    void keep_number(output_slot& slot, double now);
    bool is_its_own(const output_slot& slot, double freq, const band_track* band) const;
    output_slot& slot_for(double freq, const band_track* band, double now);
    void show(output_slot& slot, double now, bool ticks);

    context d_context;
    track_pool& d_pool;
    sidebands d_sidebands;
    pooled_deque<output_slot> d_slots;
    int d_tracks = 0;
};

/// Returns the power that keeps a numbered line on its output.
inline double claim_of(const track& line)
{
    return line.is(life_cycle::stage::lost) ? line.strength() : line.power();
}

} // namespace gr::kalmanfreq::kernel::carrier
