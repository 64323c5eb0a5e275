// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream_clock.h"

#include <gnuradio/sync_block.h>

#include <algorithm>
#include <deque>
#include <mutex>
#include <optional>
#include <set>
#include <string>

namespace gr::kalmanfreq
{

/// Builds the dictionary of an event or a status.
class fields
{
public:
    fields& number(const char* key, double value) { return add(key, pmt::from_double(value)); }
    fields& count(const char* key, uint64_t value) { return add(key, pmt::from_uint64(value)); }
    fields& integer(const char* key, int value) { return add(key, pmt::from_long(value)); }
    fields& flag(const char* key, bool value) { return add(key, pmt::from_bool(value)); }
    fields& word(const char* key, const char* value) { return add(key, pmt::intern(value)); }
    fields& add(const char* key, const pmt::pmt_t& value);
    const pmt::pmt_t& dict() const { return d_dict; }

private:
    pmt::pmt_t d_dict = pmt::make_dict();
};

/// Paces the status messages at ten for each second of signal.
class status_clock
{
public:
    /// Returns whether the signal's \p time has entered a new tenth of a second.
    bool is_due(double time);

private:
    double d_next = 0.0;
};

/// Provides what every block has: a lock, its tags, the \c events and \c status ports, and warnings
/// that do not repeat.
///
/// A \c sample counts from the block's first, as the kernels do. The scheduler's offsets start
/// again whenever the flowgraph does, so only offset_of() relates the two.
class tracker_block : public virtual gr::sync_block
{
public:
    bool stop() override;
    void forecast(int wanted, gr_vector_int& needed) override;
    int general_work(int wanted,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final;
    int work(int offered, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) final;

protected:
    /// Unless \p reports is set, the block has neither the \c events nor the \c status port.
    explicit tracker_block(bool reports);

    /// Does the work on \p count items, with the lock held. The offsets of their \p tags count from
    /// the first of them.
    virtual void process(size_t count,
                         const gr_vector_const_void_star& inputs,
                         gr_vector_void_star& outputs,
                         const std::vector<tag_t>& tags) = 0;
    /// Returns the most items that one call of process() may get.
    virtual size_t batch() const { return SIZE_MAX; }
    /// Tells that the flowgraph was stopped or locked while inputs waited, which GNU Radio drops.
    virtual void on_dropped_inputs() {}

    /// Makes the block's outputs so many \p items late, with the tags on their samples. When the
    /// input ends, drain() is called for those that are left. Only a constructor may call this.
    void set_delay(size_t items);
    /// Writes the next \p count of those, with the lock held.
    virtual void drain(size_t /*count*/, gr_vector_void_star& /*outputs*/, bool /*is_last*/) {}
    /// Returns the last sample that has come in.
    uint64_t last_sample() const { return d_first - 1; }
    /// Tags every connected output, or just output \p only, at \p sample.
    void
    add_tag(const char* key, uint64_t sample, const pmt::pmt_t& value, std::optional<int> only);
    /// Copies the \p tags of process() to every output, \p latency items later. A block whose tags
    /// the scheduler does not propagate calls this.
    void delay_tags(const std::vector<tag_t>& tags, size_t latency);

    /// Tags every connected output, or just output \p only, at \p sample, and sends the same
    /// dictionary on the events port. The dictionary gains "event" (the key) and "offset". Only
    /// process() may call this.
    void publish_event(const char* key,
                       uint64_t sample,
                       fields details,
                       std::optional<int> only = std::nullopt);
    void publish_status(const fields& status);
    /// Sends a \p message to each subscriber of a \p port that keeps up.
    void publish(const pmt::pmt_t& port, const pmt::pmt_t& message);
    /// Returns whether the status port is connected. If it is not, no status need be built.
    bool is_status_wanted();

    /// Does the body of process(). It calls \p piece(first, size) on pieces of at most \p largest
    /// items, cut so that \p status(time) is called at each tenth of a second, however the stream
    /// is chunked.
    template <typename Piece, typename Status>
    void work_in_pieces(size_t count, double samp_rate, size_t largest, Piece piece, Status status)
    {
        const auto period = static_cast<uint64_t>(std::max(0.1 * samp_rate + 0.5, 1.0));
        const bool has_subscribers = is_status_wanted();
        d_clock.set_samp_rate(samp_rate);
        for (size_t done = 0; done < count;) {
            const uint64_t index = d_clock.next();
            const size_t due = has_subscribers ? period - index % period : count;
            const size_t size = std::min({count - done, largest, due});
            piece(done, size);
            done += size;
            d_clock.advance(size);
            if (has_subscribers && size == due) {
                status(time_of(index + size - 1));
            }
        }
    }

    /// Returns the time, in seconds, of a \p sample that work_in_pieces() has reached.
    double time_of(uint64_t sample) const { return d_clock.time_of(sample); }

    /// Logs the first warning on each \p topic.
    void warn_once(const std::string& topic, const std::string& message);
    void warn_of_skipped(uint64_t count);

    /// Runs \p action, which deals with \p what, and turns a refusal into one warning. An exception
    /// that left work() or a handler would kill the block's thread.
    template <typename Action>
    void guarded(const std::string& what, Action action)
    {
        try {
            action();
        } catch (const std::exception& error) {
            warn_once(what, "ignored " + what + ": " + error.what());
        }
    }

    template <typename Action>
    auto locking(Action action) const
    {
        const std::lock_guard lock(d_mutex);
        return action();
    }

    /// Returns output \p port of work() from item \p first on, or null if it is not connected.
    template <typename T>
    static T* output(gr_vector_void_star& outputs, size_t port, size_t first = 0)
    {
        return port < outputs.size() ? static_cast<T*>(outputs[port]) + first : nullptr;
    }

    /// This mutex guards the kernel. work(), the setters and the getters hold it.
    mutable std::mutex d_mutex;

private:
    /// A sample that has already left the block gets the next offset.
    uint64_t offset_of(uint64_t sample);
    bool is_log_behind();
    /// Returns how many items are at the input if no more will come.
    std::optional<int> items_left();
    /// Tags the outputs with the held tags that lie before this \p offset.
    void release_tags(uint64_t offset);

    stream_clock d_clock;
    std::vector<tag_t> d_tags;
    /// The receiver's tags among the dropped inputs still hold, and so move to the next input.
    std::vector<tag_t> d_dropped_tags;
    bool d_has_dropped = false;
    /// This is the first sample of the call of work() that is under way, or that comes next.
    uint64_t d_first = 0;
    size_t d_delay = 0;
    /// The offsets of these tags are samples.
    std::deque<tag_t> d_held_tags;
    /// So many items have been written since the input ended, counting its last one.
    size_t d_overrun = 0;
    bool d_has_warned_of_skipped = false;
    std::mutex d_warned_mutex;
    std::set<std::string> d_warned;
};

} // namespace gr::kalmanfreq
