// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "context.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Returns whether the user has named a birdie at \p freq, in Hz of the input.
bool is_ignored(const setup& config, double freq);

/// Tells a birdie, which is a line that the receiver makes, from a signal. A birdie is one that the
/// user has named, or one that stands still in the input while the prediction moves.
///
/// Its limits:
/// - Under auto, a pass and a birdie that are about to cross may be taken for one band, for a
///   second or two.
/// - A new line waits for up to 3 s, until it can be told from a birdie. One that was followed
///   before the first prediction came is kept.
class birdie_test
{
public:
    /// Takes a line's \p residual frequency and its \p freq_std at a \p time.
    void add(const context& shared, double residual, double freq_std, double time);
    /// Forgets where the line was, since the receiver was retuned.
    void retune() { d_mark.reset(); }
    /// Lets the line stand still, since the user was following it before there was a prediction.
    void exempt() { d_is_exempt = true; }
    /// Compares it afresh with the frequencies that the user has named.
    void configure() { d_is_named.reset(); }

    bool is_still() const { return d_is_still.value_or(false) && !d_is_exempt; }
    bool is_birdie() const { return d_is_named.value_or(false) || is_still(); }
    /// Returns whether it is one, or may soon turn out to be.
    bool is_suspect() const { return is_birdie() || (!d_is_still && d_is_due); }

private:
    /// The line's motion is measured from a mark, at which it had these values in Hz.
    struct mark {
        double freq, freq_std, known;
    };

    double d_first_time = HUGE_VAL;
    std::optional<mark> d_mark;
    std::optional<bool> d_is_still;
    /// It has been at a named frequency ever since it was first locked, or since the names changed.
    std::optional<bool> d_is_named;
    /// The prediction moves fast enough for the verdict to be waited for.
    bool d_is_due = false;
    bool d_is_exempt = false;
};

} // namespace gr::kalmanfreq::kernel::carrier
