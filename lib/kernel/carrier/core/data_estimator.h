// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "context.h"
#include "kernel/math/memory_pool.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Follows one data signal, from the detection that it was made on. It neither searches nor ends
/// itself. \c now is always the time of the next sample.
class data_estimator : public track_view, public pooled_object
{
public:
    virtual signal_kind kind() const = 0;

    /// Returns the most samples that can be processed in a few milliseconds.
    virtual size_t batch() const = 0;
    /// Returns the number of samples until step() has something to do. Call it before add().
    virtual size_t remaining(double now) = 0;
    /// Takes samples. Returns the radians by which the carrier is ahead of its trajectory at each
    /// of them, or null if no fast phase loop is in control.
    virtual const float* add(const sample* x, size_t count) = 0;
    /// Ends the update if it is complete, or with \p flush in any case.
    virtual step_result step(double now, bool flush) = 0;

    /// Returns whether nothing is left of the signal to follow.
    virtual bool has_lost() const = 0;
    /// Returns whether no new detection of the signal could do better.
    virtual bool is_settled() const = 0;
    /// Returns whether it has had evidence, after the time \p since, of a signal that overlaps the
    /// band of this \p freq and \p width.
    virtual bool has_seen(double /*freq*/, double /*width*/, double /*since*/) const
    {
        return false;
    }
    /// Adds the turns and the rotation that bring the phase nearest to \p phase. Returns false if
    /// the signal has no phase.
    virtual bool align(double /*phase*/, double /*now*/) { return false; }

    // Call the methods from here on only after a step() that flushes. They are track_manager's.

    virtual void configure() {}
    virtual void retune(double /*now*/) {}
    virtual void change_rate(double change, double now) = 0;
    virtual void skip(std::optional<double> /*seconds*/, double /*now*/) {}
    virtual void seed(std::optional<double> phase, std::optional<double> freq, double now) = 0;
};

} // namespace gr::kalmanfreq::kernel::carrier
