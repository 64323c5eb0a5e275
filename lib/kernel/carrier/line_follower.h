// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "manager.h"

namespace gr::kalmanfreq::kernel::carrier
{

/// Follows a signal that its model turns into a line, sample by sample.
class line_follower final : public follower
{
public:
    line_follower(const briefing& told, double now, admission::vetting vet = {})
        : d_model(told.config.model), d_lines(told, now, std::move(vet))
    {
    }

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
    void skip(std::optional<double> seconds, double now) override { d_lines.skip(seconds, now); }
    void seed(std::optional<double> phase, std::optional<double> freq, double now) override
    {
        d_lines.seed(phase, freq, now);
    }

    course course_at(double time) const override;
    sighting look() const override;

    manager& lines() { return d_lines; }

private:
    const signal_model& d_model;
    manager d_lines;
    alignas(32) std::array<sample, piece> d_line;
};

} // namespace gr::kalmanfreq::kernel::carrier
