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
    /// A line of PSK is tested in the samples of the \p survey, which must outlive the test. For a
    /// carrier it may be null.
    confirmation_test(const context& shared, band_survey* survey)
        : d_context(shared), d_survey(shared.config.model.order > 1 ? survey : nullptr)
    {
    }

    /// Takes the samples that the lines are made from.
    void add(const sample* x, size_t count)
    {
        if (d_survey != nullptr) {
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
    verdict in_area(const track& found, double now) const;
    verdict tested_for_alias(track& found, double now) const;
    psk_aliases::decision test_alias(const psk_aliases::claim& line, double now) const;
    void undo_alias(track& found, double now) const;

    context d_context;
    band_survey* d_survey;
    whiteness d_whiteness;
};

} // namespace gr::kalmanfreq::kernel::carrier
