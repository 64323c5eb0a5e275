// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_shell.h"

namespace gr::kalmanfreq
{

using kernel::carrier_event;
using kernel::carrier_row;

namespace
{
const pmt::pmt_t signals_port = pmt::intern("signals");

pmt::pmt_t as_tuple(const receiver_tags::timestamp& clock)
{
    return pmt::make_tuple(pmt::from_uint64(clock.seconds), pmt::from_double(clock.fraction));
}

} // namespace

carrier_shell::carrier_shell(const carrier_settings& wanted)
    : d_kernel(wanted, *this), d_receiver(wanted, d_kernel), d_status(wanted.count.value_or(1)),
      d_is_in_burst(d_status.size())
{
    set_delay(d_kernel.delay());
    if (wanted.predicted) {
        d_receiver.predict(wanted.predicted);
    }
    on_key("samp_rate", &carrier_settings::samp_rate);
    on_key("freq", &carrier_settings::freq);
    on_key("search_range", &carrier_settings::search_range);
    on_key("modulation", &carrier_settings::modulation);
    on_key("center_freq", &carrier_settings::center_freq);
    d_signals.reserve(d_status.size());
    message_port_register_out(signals_port);
    message_port_register_in(pmt::intern("tuning"));
    set_msg_handler(pmt::intern("tuning"), [this](const pmt::pmt_t& message) {
        guarded("a message on tuning", [&] { read_tuning(message); });
    });
}

void carrier_shell::on_pick(const std::function<void(std::optional<double>)>& action)
{
    message_port_register_in(pmt::intern("pick"));
    set_msg_handler(pmt::intern("pick"), [this, action](const pmt::pmt_t& message) {
        guarded("a message on pick", [&] {
            // A tracker's own message names no signal unless it is locked.
            if (!pmt::is_false(value_in(message, "locked", pmt::PMT_T))) {
                std::optional<double> freq;
                read_value(value_in(message, "freq", message), freq);
                action(freq);
            }
        });
    });
}

void carrier_shell::read_tuning(const pmt::pmt_t& message)
{
    const auto [freq, warning] = d_tuning.read(message, get(&carrier_settings::chan));
    if (freq) {
        set(&carrier_settings::center_freq, freq);
    }
    if (!warning.empty()) {
        warn_once(warning, warning);
    }
}

std::optional<double> carrier_shell::rf_estimate(int output) const
{
    const std::lock_guard lock(d_mutex);
    const double freq = d_kernel.estimate(output).freq;
    const std::optional<double> centre = d_receiver.centre(output);
    return centre ? std::optional(*centre + freq) : std::nullopt;
}

carrier_settings carrier_shell::settings() const
{
    return {d_kernel.params(), d_receiver.chosen(), d_receiver.predicted()};
}

// Configuring the kernel restarts its search. A new prediction alone must not do that, so the
// kernel is configured only if its own parameters have changed.
void carrier_shell::configure(const carrier_settings& wanted)
{
    wanted.receiver_tags::options::validate();
    const bool is_new = wanted.predicted != d_receiver.predicted();
    if (is_new && wanted.predicted) {
        kernel::validate(*wanted.predicted, wanted.samp_rate);
    }
    if (!(wanted == d_kernel.params())) {
        d_kernel.configure(wanted);
    }
    d_receiver.configure(wanted);
    if (is_new) {
        d_receiver.predict(wanted.predicted);
    }
}

void carrier_shell::process(size_t count,
                            const gr_vector_const_void_star& inputs,
                            gr_vector_void_star& outputs,
                            const std::vector<tag_t>& tags)
{
    d_signals.resize(pmt::is_null(message_subscribers(signals_port)) ? 0 : d_status.size());
    size_t done = 0;
    const auto track_to = [&](size_t end) {
        track(static_cast<const gr_complex*>(inputs[0]) + done, end - done, outputs, done);
        done = end;
    };
    for (auto tag = tags.begin(); tag != tags.end();) {
        const uint64_t offset = tag->offset;
        track_to(offset);
        for (; tag != tags.end() && tag->offset == offset; ++tag) {
            guarded("the tag " + pmt::write_string(tag->key), [&] { d_receiver.read(*tag); });
        }
        guarded("a source's tags", [&] {
            for (const auto& [text, is_warning] : d_receiver.apply()) {
                is_warning ? warn_once(text, text) : d_logger->info("{:s}", text);
            }
        });
    }
    track_to(count);

    publish_events();
    warn_of_skipped(d_kernel.skipped());
}

void carrier_shell::drain(size_t count, gr_vector_void_star& outputs, bool is_last)
{
    track(nullptr, count, outputs, 0);
    publish_events();
    for (size_t output = 0; is_last && output < d_is_in_burst.size(); output++) {
        tag_burst(false, last_sample(),
                  d_kernel.params().count ? std::optional<int>(output) : std::nullopt);
    }
    for (size_t output = 0; is_last && output < d_signals.size(); output++) {
        publish_signal(d_signals[output].meter.finish());
    }
}

// A setter can end an update between two calls of work(). The events of such an update wait until
// here, where tags can be added.
void carrier_shell::publish_events()
{
    for (const auto& [key, sample, details, port, burst] : d_events) {
        publish_event(key, sample, details, port);
        if (burst && d_kernel.delay() > 0) {
            tag_burst(*burst, sample, port);
        }
    }
    d_events.clear();
}

void carrier_shell::tag_burst(bool begins, uint64_t sample, std::optional<int> port)
{
    if (d_is_in_burst[port.value_or(0)] != begins) {
        d_is_in_burst[port.value_or(0)] = begins;
        add_tag("burst", sample, pmt::from_bool(begins), port);
    }
}

fields carrier_shell::describe(const carrier_row& row) const
{
    fields result;
    result.number("time", row.time).number("freq", row.freq).number("rate", row.rate);
    result.number("freq_std", row.freq_std).number("cn0", row.cn0).flag("locked", row.locked);
    result.flag("phase_locked", row.phase_locked);
    result.word("modulation", kernel::name_of(row.modulation));
    if (const auto centre = d_receiver.centre(row.output)) {
        result.number("rf_freq", *centre + row.freq);
    }
    if (const auto tuning = d_receiver.tuning(row.output)) {
        result.number("center_freq", *tuning);
    }
    if (const auto clock = d_receiver.absolute(row.time)) {
        result.add("rx_time", as_tuple(*clock));
    }
    if (d_kernel.params().count) {
        result.integer("carrier", row.carrier).integer("output", row.output);
    }
    return result;
}

void carrier_shell::on_row(const carrier_row& row, const kernel::carrier_measurement& seen)
{
    on_update(row, seen);
    if (d_status[row.output].is_due(row.time) && is_status_wanted()) {
        publish_status(describe(row)
                           .flag("coasting", row.coasting)
                           .number("phase", row.phase)
                           .count("skipped", d_kernel.skipped()));
    }
}

void carrier_shell::on_update(const carrier_row& row, const kernel::carrier_measurement&)
{
    if (d_signals.empty()) {
        return;
    }
    signal_meter& own = d_signals[row.output];
    const std::optional<double> centre = d_receiver.centre(row.output);
    carrier_row at_rf = row;
    at_rf.freq += centre.value_or(0.0);
    publish_signal(own.meter.add(at_rf, d_kernel.params().samp_rate));
    own.centre = centre;
}

void carrier_shell::publish_signal(const std::optional<kernel::transmission>& ended)
{
    if (!ended) {
        return;
    }
    const std::optional<double> centre = d_signals[ended->output].centre;
    fields record;
    record.number("start", ended->start).number("end", ended->end);
    record.number("freq", ended->freq - centre.value_or(0.0)).number("freq_std", ended->freq_std);
    record.number("rate", ended->rate).number("bandwidth", ended->bandwidth);
    record.number("cn0", ended->cn0).word("modulation", kernel::name_of(ended->modulation));
    if (ended->baud > 0.0) {
        record.number("baud", ended->baud);
    }
    if (centre) {
        record.number("rf_freq", ended->freq);
    }
    if (const auto clock = d_receiver.absolute(ended->start)) {
        record.add("rx_time", as_tuple(*clock));
    }
    if (d_kernel.params().count) {
        record.integer("carrier", ended->carrier).integer("output", ended->output);
    }
    publish(signals_port, record.dict());
}

void carrier_shell::on_event(const carrier_event& event)
{
    const bool has_ended =
        event.type == carrier_event::kind::lock
            ? !event.active
            : event.type == carrier_event::kind::freq_jump && event.estimate.in_burst;
    if (has_ended && !d_signals.empty()) {
        publish_signal(d_signals[event.estimate.output].meter.finish());
    }
    fields details = describe(event.estimate).number("began", event.began);
    const char* key = "lock";
    if (event.type == carrier_event::kind::fade) {
        key = "fade";
        details.flag("coasting", event.active);
    } else if (event.type == carrier_event::kind::freq_jump) {
        key = "freq_jump";
        details.number("size", event.size).number("size_std", event.size_std);
    } else if (event.type == carrier_event::kind::track_end) {
        key = "track_end";
    }
    const auto port = d_kernel.params().count ? std::optional(event.estimate.output) : std::nullopt;
    d_events.push_back(
        {key, event.sample, details, port,
         event.type == carrier_event::kind::lock ? std::optional(event.active) : std::nullopt});
}

} // namespace gr::kalmanfreq
