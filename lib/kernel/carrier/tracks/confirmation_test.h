// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/estimators/psk/whiteness.h"
#include "kernel/carrier/tracks/detection/psk_aliases.h"
#include "kernel/carrier/tracks/track/track.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Keeps a new line from lock until it is known to lie in the search area, and to be no alias.
class confirmation_test
{
public:
    explicit confirmation_test(const context& shared) : d_context(shared) {}

    /// Takes the samples that the lines are made from.
    void add(const sample* x, size_t count)
    {
        if (has_aliases()) {
            d_whiteness.add(x, count);
        }
    }
    /// Returns whether they look like symbols, or white noise.
    bool is_white() const { return d_whiteness.holds(); }

    /// Opens the test of a line that has just been \p found. It need not lie in the area if it
    /// \p is_chased.
    void open(track& found, bool is_chased, double now) const;
    /// Returns whether the line may stay. Call it after each of the line's updates.
    bool review(track& found, double now) const;

private:
    bool has_aliases() const { return d_context.config.model.order > 1; }
    verdict in_area(const track& found, double now) const;
    verdict tested_for_alias(track& found, double now) const;
    psk_aliases::decision test_alias(const psk_aliases::claim& line, double now) const;
    void undo_alias(track& found, double now) const;

    context d_context;
    whiteness d_whiteness;
};

} // namespace gr::kalmanfreq::kernel::carrier
