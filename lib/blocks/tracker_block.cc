// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker_block.h"

#include <gnuradio/block_detail.h>

#include <cmath>
#include <stdexcept>
#include <utility>

namespace gr::kalmanfreq
{
namespace
{

const pmt::pmt_t cmd_port = pmt::intern("cmd");
const pmt::pmt_t events_port = pmt::intern("events");
const pmt::pmt_t status_port = pmt::intern("status");

bool is_entry(const pmt::pmt_t& item)
{
    return pmt::is_pair(item) && pmt::is_symbol(pmt::car(item));
}

} // namespace

fields& fields::add(const char* key, const pmt::pmt_t& value)
{
    d_dict = pmt::dict_add(d_dict, pmt::intern(key), value);
    return *this;
}

double to_number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    if (!pmt::is_real(value) && !pmt::is_integer(value)) {
        throw std::invalid_argument("its value must be a real number");
    }
    return pmt::to_double(value);
}

tracker_block::tracker_block(bool reports)
{
    message_port_register_in(cmd_port);
    set_msg_handler(cmd_port, [this](const pmt::pmt_t& message) { handle_message(message); });
    if (reports) {
        message_port_register_out(events_port);
        message_port_register_out(status_port);
    }
}

void tracker_block::on_command(const std::string& key,
                               std::function<void(const pmt::pmt_t&)> handler)
{
    d_commands[key] = std::move(handler);
}

void tracker_block::on_number(const std::string& key, std::function<void(double)> setter)
{
    on_command(key, [set = std::move(setter)](const pmt::pmt_t& value) { set(to_number(value)); });
}

void tracker_block::on_optional(const std::string& key,
                                std::function<void(std::optional<double>)> setter)
{
    on_command(key, [set = std::move(setter)](const pmt::pmt_t& value) {
        const bool automatic = pmt::is_null(value) || pmt::eq(value, pmt::intern("auto"));
        set(automatic ? std::nullopt : std::optional(to_number(value)));
    });
}

void tracker_block::on_flag(const std::string& key, std::function<void(bool)> setter)
{
    on_command(key, [set = std::move(setter)](const pmt::pmt_t& value) {
        if (!pmt::is_bool(value)) {
            throw std::invalid_argument("its value must be true or false");
        }
        set(pmt::to_bool(value));
    });
}

void tracker_block::on_word(const std::string& key, std::function<void(const std::string&)> setter)
{
    on_command(key, [set = std::move(setter)](const pmt::pmt_t& value) {
        if (!pmt::is_symbol(value)) {
            throw std::invalid_argument("its value must be a symbol");
        }
        set(pmt::symbol_to_string(value));
    });
}

void tracker_block::on_reset(std::function<void()> reset)
{
    on_command("reset", [act = std::move(reset)](const pmt::pmt_t& value) {
        if (!pmt::is_false(value)) {
            act();
        }
    });
}

void tracker_block::publish_event(const char* key, uint64_t offset, fields details)
{
    const pmt::pmt_t dict = details.word("event", key).count("offset", offset).dict();
    for (int port = 0; port < detail()->noutputs(); port++) {
        add_item_tag(port, offset, pmt::intern(key), dict, alias_pmt());
    }
    message_port_pub(events_port, dict);
}

void tracker_block::publish_status(const fields& status)
{
    message_port_pub(status_port, status.dict());
}

void tracker_block::warn_once(const std::string& topic, const std::string& message)
{
    constexpr size_t max_topics = 100; // a stream of ever new bad keys must not fill the memory
    const std::lock_guard lock(d_warned_mutex);
    if (d_warned.size() < max_topics && d_warned.insert(topic).second) {
        d_logger->warn("{:s}", message);
    }
}

void tracker_block::warn_of_skipped(uint64_t count)
{
    if (count > 0) {
        warn_once("skipped", "skipping NaN or infinite samples; skipped() counts them");
    }
}

void tracker_block::delay_tags(size_t count, size_t latency)
{
    std::vector<tag_t> tags;
    get_tags_in_window(tags, 0, 0, count);
    for (tag_t& tag : tags) {
        tag.offset += latency;
        for (int port = 0; port < detail()->noutputs(); port++) {
            add_item_tag(port, tag);
        }
    }
}

bool tracker_block::status_is_due(double time)
{
    if (time < d_next_status) {
        return false;
    }
    d_next_status = (std::floor(10.0 * time + 1e-6) + 1.0) / 10.0 - 1e-8;
    return true;
}

// Takes a dictionary, or the lone (key . value) pair that GRC's widgets send.
void tracker_block::handle_message(const pmt::pmt_t& message)
{
    if (is_entry(message)) {
        handle_entry(message);
        return;
    }
    pmt::pmt_t rest = message;
    for (; pmt::is_pair(rest) && is_entry(pmt::car(rest)); rest = pmt::cdr(rest)) {
        handle_entry(pmt::car(rest));
    }
    if (!pmt::is_null(rest)) {
        warn_once("cmd", "ignored a message on cmd: it must be a dictionary with symbols for keys");
    }
}

void tracker_block::handle_entry(const pmt::pmt_t& entry)
{
    const std::string key = pmt::symbol_to_string(pmt::car(entry));
    guarded("'" + key + "' on cmd", [&] {
        const auto command = d_commands.find(key);
        if (command == d_commands.end()) {
            std::string known;
            for (const auto& [known_key, handler] : d_commands) {
                known += " " + known_key;
            }
            throw std::invalid_argument("the keys are" + known);
        }
        command->second(pmt::cdr(entry));
    });
}

} // namespace gr::kalmanfreq
