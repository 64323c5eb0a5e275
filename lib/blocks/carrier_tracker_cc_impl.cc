// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/carrier_tracker_cc.h>

#include "receiver_tags.h"
#include "tracker_block.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::kalmanfreq
{
namespace
{

using kernel::carrier_event;
using kernel::carrier_params;
using kernel::carrier_row;

class carrier_tracker_cc_impl : public carrier_tracker_cc,
                                public tracker_block,
                                private kernel::carrier_listener
{
public:
    explicit carrier_tracker_cc_impl(const carrier_params& params)
        : gr::sync_block("carrier_tracker_cc",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::makev(1, 5, {sizeof(gr_complex), sizeof(float)})),
          d_kernel(params, *this)
    {
        on_number("samp_rate", [this](auto value) { set_samp_rate(value); });
        on_number("freq", [this](auto value) { set_freq(value); });
        on_optional("search_range", [this](auto value) { set_search_range(value); });
        on_number("rate", [this](auto value) { set_rate(value); });
        on_optional("max_accel", [this](auto value) { set_max_accel(value); });
        on_word("modulation", [this](const auto& value) { set_modulation(value); });
        on_optional("update_rate", [this](auto value) { set_update_rate(value); });
        on_flag("weak_signal", [this](auto value) { set_weak_signal(value); });
        on_flag("avoid_dc", [this](auto value) { set_avoid_dc(value); });
        on_reset([this] { reset(); });
    }

    void set_samp_rate(double value) override { set(d_kernel, &carrier_params::samp_rate, value); }
    void set_freq(double value) override { set(d_kernel, &carrier_params::freq, value); }
    void set_search_range(std::optional<double> value) override
    {
        set(d_kernel, &carrier_params::search_range, value);
    }
    void set_rate(double value) override { set(d_kernel, &carrier_params::rate, value); }
    void set_max_accel(std::optional<double> value) override
    {
        set(d_kernel, &carrier_params::max_accel, value);
    }
    void set_modulation(const std::string& value) override
    {
        set(d_kernel, &carrier_params::modulation, value);
    }
    void set_update_rate(std::optional<double> value) override
    {
        set(d_kernel, &carrier_params::update_rate, value);
    }
    void set_weak_signal(bool value) override
    {
        set(d_kernel, &carrier_params::weak_signal, value);
    }
    void set_avoid_dc(bool value) override { set(d_kernel, &carrier_params::avoid_dc, value); }

    void reset() override
    {
        locking([this] { d_kernel.reset(); });
    }
    double frequency() const override
    {
        return locking([this] { return d_kernel.estimate().freq; });
    }
    double cn0() const override
    {
        return locking([this] { return d_kernel.estimate().cn0; });
    }
    bool locked() const override
    {
        return locking([this] { return d_kernel.estimate().locked; });
    }
    uint64_t skipped() const override
    {
        return locking([this] { return d_kernel.skipped(); });
    }

    int work(int offered, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const std::lock_guard lock(d_mutex);
        const int count = std::min<size_t>(offered, d_kernel.batch());
        const uint64_t start = nitems_read(0);
        get_tags_in_range(d_tags, 0, start, start + count); // in order of offset

        size_t done = 0;
        const auto process_to = [&](size_t end) {
            d_kernel.process(static_cast<const gr_complex*>(inputs[0]) + done, end - done,
                             {output<gr_complex>(outputs, 0, done), output<float>(outputs, 1, done),
                              output<float>(outputs, 2, done), output<float>(outputs, 3, done),
                              output<float>(outputs, 4, done)});
            done = end;
        };
        for (auto tag = d_tags.begin(); tag != d_tags.end();) {
            const uint64_t offset = tag->offset;
            process_to(offset - start);
            for (; tag != d_tags.end() && tag->offset == offset; ++tag) {
                guarded("the tag " + pmt::write_string(tag->key),
                        [&] { d_receiver.read(*tag, d_kernel.params().samp_rate); });
            }
            guarded("a source's tags", [&] { d_receiver.apply(d_kernel); });
        }
        process_to(count);

        // A setter can end an update between calls, and its events wait until here.
        for (const auto& [key, offset, details] : d_events) {
            publish_event(key, std::max(offset, start), details);
        }
        d_events.clear();
        warn_of_skipped(d_kernel.skipped());
        return count;
    }

private:
    struct pending_event {
        const char* key;
        uint64_t offset;
        fields details;
    };

    fields describe(const carrier_row& row) const
    {
        fields result;
        result.number("time", row.time).number("freq", row.freq).number("rate", row.rate);
        result.number("freq_std", row.freq_std).number("cn0", row.cn0).flag("locked", row.locked);
        if (const auto centre = d_receiver.centre()) {
            result.number("rf_freq", *centre + row.freq);
        }
        if (const auto clock = d_receiver.absolute(row.time)) {
            result.add("rx_time", pmt::make_tuple(pmt::from_uint64(clock->seconds),
                                                  pmt::from_double(clock->fraction)));
        }
        return result;
    }

    void on_row(const carrier_row& row, const kernel::carrier_measurement&) override
    {
        if (status_is_due(row.time)) {
            publish_status(
                describe(row).number("phase", row.phase).count("skipped", d_kernel.skipped()));
        }
    }

    void on_event(const carrier_event& event) override
    {
        fields details = describe(event.estimate).number("began", event.began);
        const char* key = "lock";
        if (event.type == carrier_event::kind::fade) {
            key = "fade";
            details.flag("coasting", event.active);
        } else if (event.type == carrier_event::kind::freq_jump) {
            key = "freq_jump";
            details.number("size", event.size).number("size_std", event.size_std);
        }
        d_events.push_back({key, event.sample, details});
    }

    kernel::carrier_tracker d_kernel;
    receiver_tags d_receiver;
    std::vector<tag_t> d_tags;
    std::vector<pending_event> d_events;
};

} // namespace

carrier_tracker_cc::sptr carrier_tracker_cc::make(double samp_rate,
                                                  double freq,
                                                  std::optional<double> search_range,
                                                  double rate,
                                                  std::optional<double> max_accel,
                                                  const std::string& modulation,
                                                  std::optional<double> update_rate,
                                                  bool weak_signal,
                                                  bool avoid_dc)
{
    return gnuradio::make_block_sptr<carrier_tracker_cc_impl>(
        carrier_params{samp_rate, freq, search_range, rate, max_accel, modulation, update_rate,
                       weak_signal, avoid_dc, false});
}

} // namespace gr::kalmanfreq
