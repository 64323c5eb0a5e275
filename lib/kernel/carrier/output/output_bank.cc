// SPDX-License-Identifier: GPL-3.0-or-later
#include "output_bank.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

template <typename T>
void fill(T* values, size_t at, size_t count)
{
    if (values != nullptr) {
        std::fill_n(values + at, count, T());
    }
}

} // namespace

output_bank::output_bank(const setup& config, const prediction& known, carrier_listener& listener)
    : d_delay(config.delay), d_samples(d_delay),
      // Only a lone output has fast phases.
      d_fast_phases(config.params.count.value_or(1) == 1 ? d_delay : 0), d_zeros(d_delay),
      d_choices(config.params.count.value_or(1))
{
    for (size_t output = 0; output < d_choices.size(); output++) {
        stages.emplace_back(config, known, listener, output, d_numbers);
    }
}

void output_bank::write(const sample* x,
                        const float* fast_phases,
                        size_t count,
                        const carrier_outputs* outputs,
                        size_t wired,
                        size_t at)
{
    d_taken += count;
    pass(x, fast_phases, count, outputs, wired, at);
}

void output_bank::drain(size_t count, const carrier_outputs* outputs, size_t wired, size_t at)
{
    pass(nullptr, nullptr, count, outputs, wired, at);
    d_zeros = d_taken == d_written && d_zeros == 0 ? d_delay : d_zeros;
}

void output_bank::pass(const sample* x,
                       const float* fast_phases,
                       size_t count,
                       const carrier_outputs* outputs,
                       size_t wired,
                       size_t at)
{
    x = d_samples.pass(x, count, d_late_samples.data());
    fast_phases = d_fast_phases.pass(fast_phases, count, d_late_phases.data());
    if (fast_phases != nullptr && d_delay > 0 &&
        std::all_of(fast_phases, fast_phases + count, [](float each) { return each == 0.0F; })) {
        fast_phases = nullptr;
    }
    wired = std::min(wired, stages.size());
    size_t done = std::min(d_zeros, count);
    d_zeros -= done;
    for (const carrier_outputs* each = outputs; each != outputs + wired; each++) {
        fill(each->derotated, at, done);
        for (float* values : {each->freq, each->phase, each->rate, each->cn0}) {
            fill(values, at, done);
        }
        if (each->delayed != nullptr) {
            std::copy_n(x, count, each->delayed + at);
        }
    }
    while (done < count) {
        if (d_until <= d_written) {
            choose();
        }
        const size_t taken = std::min<uint64_t>(count - done, d_until - d_written);
        for (size_t k = 0; k < wired; k++) {
            stages[k].write(x + done, fast_phases == nullptr ? nullptr : fast_phases + done,
                            d_written, taken, outputs[k], at + done);
        }
        done += taken;
        d_written += taken;
        if (d_written == d_until) {
            revise();
        }
    }
}

void output_bank::revise()
{
    d_until = d_written;
    for (output_stage& each : stages) {
        each.report(d_written);
    }
}

void output_bank::choose()
{
    while (!bursts.empty() && !bursts.front().may_go_on && bursts.front().until <= d_written) {
        bursts.pop_front();
    }
    d_time = stages[0].log.seek(d_written);
    d_until = UINT64_MAX;
    if (!bursts.empty()) {
        for (size_t k = 0; k < stages.size(); k++) {
            track_log& log = stages[k].log;
            log.seek(d_written);
            d_choices[k] = {&log.current(), log.current().row.locked && !log.is_away(d_written),
                            stages[k].shown_onset(), nullptr};
        }
        d_until = choose_bursts(bursts, d_written, time(), d_choices);
    }
    for (size_t k = 0; k < stages.size(); k++) {
        output_stage& each = stages[k];
        d_until = std::min(d_until, each.show(bursts.empty() ? nullptr : d_choices[k].chosen,
                                              each.log.seek(d_written), d_written));
    }
}

} // namespace gr::kalmanfreq::kernel::carrier
