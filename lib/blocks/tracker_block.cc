// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <volk/volk.h>

#include <chrono>
#include <cmath>
#include <thread>
#include <utility>

namespace gr::kalmanfreq
{
namespace
{

const pmt::pmt_t events_port = pmt::intern("events");
const pmt::pmt_t status_port = pmt::intern("status");

/// At most so many messages, some megabytes of them, may wait for a subscriber. GNU Radio's queue
/// has no limit of its own.
constexpr size_t longest_queue = 8192;
/// The scheduler pauses this long while a log catches up. A log takes some tens of rows meanwhile.
constexpr std::chrono::milliseconds log_pause{2};

basic_block_sptr block_of(const pmt::pmt_t& subscription)
{
    return global_block_registry.block_lookup(pmt::car(subscription));
}

/// A log must get every message, so the stream slows down for it. Others miss messages instead.
bool is_running_log(const basic_block_sptr& subscriber)
{
    return subscriber->name() == "track_sink" && !cast_to_block_sptr(subscriber)->finished();
}

} // namespace

fields& fields::add(const char* key, const pmt::pmt_t& value)
{
    d_dict = pmt::dict_add(d_dict, pmt::intern(key), value);
    return *this;
}

tracker_block::tracker_block(bool reports)
{
    if (reports) {
        message_port_register_out(events_port);
        message_port_register_out(status_port);
    }
    // VOLK reads its configuration file at its first call, which must not fall in work().
    const float one = 1.0F;
    float logarithm = 0.0F;
    volk_32f_log2_32f(&logarithm, &one, 1);
}

bool tracker_block::stop()
{
    if (!detail()) {
        return true; // It has never run, and so has no input.
    }
    const std::lock_guard lock(d_mutex);
    buffer_reader& input = *detail()->input(0);
    const gr::thread::scoped_lock writer_lock(*input.mutex());
    // Whatever was left to drain has no output to go to.
    if (d_overrun > 0) {
        gr_vector_void_star none;
        drain(d_delay + 1 - d_overrun, none, true);
        d_held_tags.clear();
        d_overrun = 0;
    }
    d_has_dropped = d_has_dropped || input.items_available() > 0;
    const auto end = input.buffer()->get_tags_end();
    for (auto each = input.buffer()->get_tags_lower_bound(nitems_read(0)); each != end; ++each) {
        const pmt::pmt_t& key = each->second.key;
        if (pmt::eq(key, pmt::intern("rx_freq")) || pmt::eq(key, pmt::intern("rx_rate"))) {
            d_dropped_tags.emplace_back(each->second).offset = 0;
        }
    }
    return true;
}

// The scheduler comes straight back to a block that has input and makes no output.
void tracker_block::forecast(int wanted, gr_vector_int& needed)
{
    if (is_log_behind()) {
        std::this_thread::sleep_for(log_pause);
    }
    gr::sync_block::forecast(wanted, needed);
    if (d_delay > 0) {
        needed[0] = items_left() ? 1 : 2;
    }
}

void tracker_block::set_delay(size_t items)
{
    d_delay = items;
    if (items > 0) {
        set_tag_propagation_policy(TPP_DONT);
        set_fixed_rate(false);
    }
}

std::optional<int> tracker_block::items_left()
{
    buffer_reader& input = *detail()->input(0);
    const gr::thread::scoped_lock writer_lock(*input.mutex());
    return input.done() ? std::optional(input.items_available()) : std::nullopt;
}

// The scheduler ends a block once its input is used up. So one with a delay always leaves an item
// there, and consumes that only when all else has come out.
int tracker_block::general_work(int wanted,
                                gr_vector_int& available,
                                gr_vector_const_void_star& inputs,
                                gr_vector_void_star& outputs)
{
    if (d_delay == 0 || available[0] > 1) {
        return gr::sync_block::general_work(
            d_delay == 0 ? wanted : std::min(wanted, available[0] - 1), available, inputs, outputs);
    }
    if (items_left() != 1 || is_log_behind()) {
        return 0;
    }
    if (d_overrun == 0) {
        d_overrun = work(1, inputs, outputs);
        return static_cast<int>(d_overrun);
    }
    const std::lock_guard lock(d_mutex);
    const size_t left = d_delay + 1 - d_overrun;
    const size_t count =
        std::min({left, batch(), outputs.empty() ? left : static_cast<size_t>(wanted)});
    release_tags(nitems_read(0) + d_overrun + count);
    drain(count, outputs, count == left);
    d_overrun = count == left ? 0 : d_overrun + count;
    consume_each(count == left ? 1 : 0);
    return static_cast<int>(count);
}

void tracker_block::release_tags(uint64_t offset)
{
    for (; !d_held_tags.empty() && offset_of(d_held_tags.front().offset) < offset;
         d_held_tags.pop_front()) {
        tag_t& tag = d_held_tags.front();
        tag.offset = offset_of(tag.offset);
        for (int port = 0; port < detail()->noutputs(); port++) {
            add_item_tag(port, tag);
        }
    }
}

int tracker_block::work(int offered,
                        gr_vector_const_void_star& inputs,
                        gr_vector_void_star& outputs)
{
    if (is_log_behind()) {
        return 0;
    }
    const std::lock_guard lock(d_mutex);
    const size_t count = std::min<size_t>(offered, batch());
    // The scheduler returns the tags in order of offset.
    get_tags_in_window(d_tags, 0, 0, count);
    for (tag_t& tag : d_tags) {
        tag.offset -= nitems_read(0);
    }
    if (std::exchange(d_has_dropped, false)) {
        on_dropped_inputs();
        if (tag_propagation_policy() != TPP_DONT) {
            delay_tags(d_dropped_tags, 0);
        }
        d_tags.insert(d_tags.begin(), d_dropped_tags.begin(), d_dropped_tags.end());
        d_dropped_tags.clear();
    }
    if (d_delay > 0) {
        for (const tag_t& tag : d_tags) {
            d_held_tags.emplace_back(tag).offset += d_first;
        }
        release_tags(nitems_read(0) + count);
    }
    process(count, inputs, outputs, d_tags);
    d_first += count;
    return static_cast<int>(count);
}

uint64_t tracker_block::offset_of(uint64_t sample)
{
    // While the block drains, its last input is counted in d_first but has not been consumed.
    const uint64_t next = d_first + (d_overrun > 0 ? d_overrun - 1 : 0);
    return nitems_read(0) + d_overrun + (std::max(sample + d_delay, next) - next);
}

void tracker_block::delay_tags(const std::vector<tag_t>& tags, size_t latency)
{
    for (tag_t tag : tags) {
        tag.offset += nitems_read(0) + latency;
        for (int port = 0; port < detail()->noutputs(); port++) {
            add_item_tag(port, tag);
        }
    }
}

bool tracker_block::is_log_behind()
{
    for (pmt::pmt_t rest = message_subscribers(status_port); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        const basic_block_sptr subscriber = block_of(pmt::car(rest));
        if (is_running_log(subscriber) && subscriber->nmsgs(pmt::cdar(rest)) >= longest_queue) {
            return true;
        }
    }
    return false;
}

bool tracker_block::is_status_wanted() { return !pmt::is_null(message_subscribers(status_port)); }

void tracker_block::publish(const pmt::pmt_t& port, const pmt::pmt_t& message)
{
    for (pmt::pmt_t rest = message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const pmt::pmt_t inlet = pmt::cdar(rest);
        const basic_block_sptr subscriber = block_of(pmt::car(rest));
        if (subscriber->nmsgs(inlet) < longest_queue ||
            (port == status_port && is_running_log(subscriber))) {
            subscriber->post(inlet, message);
        } else {
            const std::string name = pmt::symbol_to_string(port);
            warn_once(name, "dropping messages on " + name + " that " + subscriber->alias() +
                                " is too slow to take");
        }
    }
}

void tracker_block::publish_event(const char* key,
                                  uint64_t sample,
                                  fields details,
                                  std::optional<int> only)
{
    const pmt::pmt_t dict = details.word("event", key).count("offset", offset_of(sample)).dict();
    add_tag(key, sample, dict, only);
    publish(events_port, dict);
}

void tracker_block::add_tag(const char* key,
                            uint64_t sample,
                            const pmt::pmt_t& value,
                            std::optional<int> only)
{
    for (int port = 0; port < detail()->noutputs(); port++) {
        if (port == only.value_or(port)) {
            add_item_tag(port, offset_of(sample), pmt::intern(key), value, alias_pmt());
        }
    }
}

void tracker_block::publish_status(const fields& status) { publish(status_port, status.dict()); }

void tracker_block::warn_once(const std::string& topic, const std::string& message)
{
    // A stream of ever new bad keys must not fill the memory.
    constexpr size_t max_topics = 100;
    const std::lock_guard lock(d_warned_mutex);
    if (d_warned.size() < max_topics && d_warned.insert(topic).second) {
        d_logger->warn("{:s}", message);
    }
}

void tracker_block::warn_of_skipped(uint64_t count)
{
    if (count > 0 && !std::exchange(d_has_warned_of_skipped, true)) {
        warn_once("skipped", "skipping NaN or infinite samples; skipped() counts them");
    }
}

bool status_clock::is_due(double time)
{
    if (time < d_next) {
        return false;
    }
    d_next = (std::floor(10.0 * time + 1e-6) + 1.0) / 10.0 - 1e-8;
    return true;
}

} // namespace gr::kalmanfreq
