// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/carrier_tracker_cc.h>

#include "receiver_tags.h"
#include "tunable_block.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::kalmanfreq
{
namespace
{

using kernel::carrier_event;
using kernel::carrier_params;
using kernel::carrier_row;

struct carrier_settings : carrier_params, receiver_tags::options {};

class carrier_tracker_cc_impl : public carrier_tracker_cc,
                                public tunable_block<carrier_settings>,
                                private kernel::carrier_listener
{
public:
    explicit carrier_tracker_cc_impl(const carrier_settings& wanted)
        : gr::sync_block("carrier_tracker_cc",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::makev(1, 5, {sizeof(gr_complex), sizeof(float)})),
          d_kernel(wanted, *this), d_receiver(wanted, d_kernel)
    {
        on_key("samp_rate", &carrier_settings::samp_rate);
        on_key("freq", &carrier_settings::freq);
        on_key("search_range", &carrier_settings::search_range);
        on_key("rate", &carrier_settings::rate);
        on_key("max_accel", &carrier_settings::max_accel);
        on_key("modulation", &carrier_settings::modulation);
        on_key("update_rate", &carrier_settings::update_rate);
        on_key("weak_signal", &carrier_settings::weak_signal);
        on_key("avoid_dc", &carrier_settings::avoid_dc);
        on_key("rf_offset", &carrier_settings::rf_offset);
        on_key("obey_rx_rate", &carrier_settings::obey_rx_rate);
        on_reset([this] { reset(); });

        message_port_register_in(pmt::intern("pick"));
        set_msg_handler(pmt::intern("pick"), [this](const pmt::pmt_t& message) {
            guarded("a message on pick", [&] { pick(picked_by(message)); });
        });
    }

    void set_samp_rate(double value) override { set(&carrier_params::samp_rate, value); }
    void set_freq(double value) override { set(&carrier_params::freq, value); }
    void set_search_range(std::optional<double> value) override
    {
        set(&carrier_params::search_range, value);
    }
    void set_rate(double value) override { set(&carrier_params::rate, value); }
    void set_max_accel(std::optional<double> value) override
    {
        set(&carrier_params::max_accel, value);
    }
    void set_modulation(const std::string& value) override
    {
        set(&carrier_params::modulation, value);
    }
    void set_update_rate(std::optional<double> value) override
    {
        set(&carrier_params::update_rate, value);
    }
    void set_weak_signal(bool value) override { set(&carrier_params::weak_signal, value); }
    void set_avoid_dc(bool value) override { set(&carrier_params::avoid_dc, value); }
    void set_rf_offset(double value) override { set(&carrier_settings::rf_offset, value); }
    void set_obey_rx_rate(bool value) override { set(&carrier_settings::obey_rx_rate, value); }

    double samp_rate() const override { return get(&carrier_settings::samp_rate); }
    double freq() const override { return get(&carrier_settings::freq); }
    std::optional<double> search_range() const override
    {
        return get(&carrier_settings::search_range);
    }
    double rate() const override { return get(&carrier_settings::rate); }
    std::optional<double> max_accel() const override { return get(&carrier_settings::max_accel); }
    std::string modulation() const override { return get(&carrier_settings::modulation); }
    std::optional<double> update_rate() const override
    {
        return get(&carrier_settings::update_rate);
    }
    bool weak_signal() const override { return get(&carrier_settings::weak_signal); }
    bool avoid_dc() const override { return get(&carrier_settings::avoid_dc); }
    double rf_offset() const override { return get(&carrier_settings::rf_offset); }
    bool obey_rx_rate() const override { return get(&carrier_settings::obey_rx_rate); }

    void pick(std::optional<double> freq) override
    {
        locking([&] { d_kernel.pick(freq ? d_receiver.to_baseband(*freq) : freq); });
    }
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
                guarded("the tag " + pmt::write_string(tag->key), [&] { d_receiver.read(*tag); });
            }
            guarded("a source's tags", [&] {
                if (const auto remark = d_receiver.apply()) {
                    warn_once("rx_rate", *remark);
                }
            });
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

    carrier_settings settings() const override { return {d_kernel.params(), d_receiver.chosen()}; }

    void configure(const carrier_settings& wanted) override
    {
        wanted.receiver_tags::options::validate();
        d_kernel.configure(wanted);
        d_receiver.configure(wanted);
    }

    /// A number, or a message that holds one under "freq", as a click in a QT sink sends.
    static std::optional<double> picked_by(const pmt::pmt_t& message)
    {
        pmt::pmt_t value = message;
        if (pmt::is_pair(message)) {
            for (const auto& [key, each] : entries_of(message)) {
                value = key == "freq" ? each : value;
            }
        }
        std::optional<double> freq;
        read_value(value, freq);
        return freq;
    }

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
                                                  bool avoid_dc,
                                                  double rf_offset,
                                                  bool obey_rx_rate)
{
    return gnuradio::make_block_sptr<carrier_tracker_cc_impl>(
        carrier_settings{{samp_rate, freq, search_range, rate, max_accel, modulation, update_rate,
                          weak_signal, avoid_dc, false},
                         {rf_offset, obey_rx_rate}});
}

} // namespace gr::kalmanfreq
