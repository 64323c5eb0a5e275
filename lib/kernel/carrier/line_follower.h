// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "manager.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Follows a signal that its model turns into a line, sample by sample.
class line_follower final : public follower
{
public:
    line_follower(const briefing& told, double now, admission::vetting vet = {});

    size_t batch() const override { return d_lines.batch(); }
    size_t remaining(double now) override { return d_lines.remaining(now); }
    const float* add(const sample* x, size_t count) override
    {
        return d_lines.add(d_model.to_line(x, count, d_line.data()), count);
    }
    news step(double now, bool flush) override;

    void configure(double now) override { d_lines.configure(now); }
    void reset(double now) override { d_lines.reset(now); }
    void retune(double now) override { d_lines.retune(now); }
    void bend(double change, double now) override { d_lines.bend(d_model.order * change, now); }
    void skip(std::optional<double> seconds, double now) override { d_lines.skip(seconds, now); }
    void seed(std::optional<double> phase, std::optional<double> freq, double now) override
    {
        d_lines.seed(phase, freq, now);
    }

    course course_at(double time) const override { return d_views[0].course_at(time); }
    sighting look() const override { return d_views[0].look(); }
    const view& view_of(size_t output) const override { return d_views[output]; }
    news news_of(size_t output) const override;
    std::optional<double> other_line() const override { return d_lines.other_line(); }

    manager& lines() { return d_lines; }

private:
    /// A seat's line, in the carrier's terms.
    class seat_view final : public view
    {
    public:
        seat_view(const seat& shown, int order) : d_seat(shown), d_order(order) {}

        course course_at(double time) const override;
        sighting look() const override;

    private:
        const seat& d_seat;
        int d_order;
    };

    const signal_model& d_model;
    manager d_lines;
    std::vector<seat_view> d_views;
    alignas(32) std::array<sample, piece> d_line;
};

} // namespace gr::kalmanfreq::kernel::carrier
