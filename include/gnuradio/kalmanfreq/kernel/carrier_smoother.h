// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

#include <vector>

namespace gr::kalmanfreq::kernel
{

/// Smooths a carrier_tracker's rows with later measurements. It makes a Rauch-Tung-Striebel pass
/// over each stretch between jumps, gaps and losses of lock. Give it to the tracker as its
/// listener.
///
/// It holds a bounded number of rows, and hands on the older ones, in order, as it fills.
///
/// Its limits:
/// - Smoothing improves only rows that have a phase, and not those of a line over about 30 Hz wide.
///   After it, freq_std can be too small on a Rayleigh channel.
class KALMANFREQ_API carrier_smoother : public carrier_listener
{
public:
    /// \p next gets the events at once, and the rows later.
    explicit carrier_smoother(carrier_listener& next);

    void on_row(const carrier_row& row, const carrier_measurement& measurement) override;
    void on_event(const carrier_event& event) override;
    void on_update(const carrier_row& row, const carrier_measurement& measurement) override;
    /// Hands on all rows that are left.
    void finish();

private:
    struct entry {
        carrier_row row;
        carrier_measurement seen;
        bool is_row = true;
    };

    void add(entry latest);
    double last_held(double earliest) const;
    void release(size_t count);
    void smooth(size_t first, size_t measured, size_t end, std::vector<carrier_row>& rows) const;

    carrier_listener& d_next;
    std::vector<entry> d_entries;
    /// So many entries at the front have been handed on, and are kept only to lead the filter into
    /// the others.
    size_t d_released = 0;
};

} // namespace gr::kalmanfreq::kernel
