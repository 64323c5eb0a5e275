// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/transmission_meter.h"
#include "receiver_tags.h"
#include "tunable_block.h"
#include "tuning_reader.h"

namespace gr::kalmanfreq
{

struct carrier_settings : kernel::carrier_params, receiver_tags::options {
    /// The table is shared, since every getter copies the settings.
    shared_table predicted;
};

inline shared_table shared(const std::optional<kernel::doppler_table>& table)
{
    return table ? std::make_shared<const kernel::doppler_table>(*table) : nullptr;
}

/// Provides the ports, tags and messages around a carrier kernel, for each block that has one.
class carrier_shell : public tunable_block<carrier_settings>, private kernel::carrier_listener
{
protected:
    explicit carrier_shell(const carrier_settings& wanted);

    /// Tracks \p count samples from \p in, and writes \p outputs from item \p first on.
    /// With a null \p in, it drains the kernel.
    virtual void
    track(const gr_complex* in, size_t count, gr_vector_void_star& outputs, size_t first) = 0;
    /// Returns what events and status say of a \p row.
    virtual fields describe(const kernel::carrier_row& row) const;

    /// Adds the port \c pick, which calls \p action with each frequency, or with none to let go.
    void on_pick(const std::function<void(std::optional<double>)>& action);

    carrier_settings settings() const override;
    void configure(const carrier_settings& wanted) override;

    kernel::carrier_row estimate(int output) const
    {
        return locking([&] { return d_kernel.estimate(output); });
    }

    std::optional<double> rf_estimate(int output) const;

    kernel::carrier_tracker d_kernel;
    receiver_tags d_receiver;

private:
    struct pending_event {
        const char* key;
        uint64_t sample;
        fields details;
        std::optional<int> port;
        /// A change of lock says whether a burst begins or ends.
        std::optional<bool> burst;
    };

    /// Sums up the transmission on one output, in Hz at RF if the \c centre is known.
    struct signal_meter {
        kernel::transmission_meter meter;
        std::optional<double> centre;
    };

    size_t batch() const override { return d_kernel.batch(); }
    void on_dropped_inputs() override { d_kernel.skip(std::nullopt); }
    void process(size_t count,
                 const gr_vector_const_void_star& inputs,
                 gr_vector_void_star& outputs,
                 const std::vector<tag_t>& tags) override;
    void drain(size_t count, gr_vector_void_star& outputs, bool is_last) override;
    void publish_events();
    void tag_burst(bool begins, uint64_t sample, std::optional<int> port);
    void read_tuning(const pmt::pmt_t& message);
    void on_row(const kernel::carrier_row& row, const kernel::carrier_measurement&) override;
    void on_update(const kernel::carrier_row& row, const kernel::carrier_measurement&) override;
    void on_event(const kernel::carrier_event& event) override;
    void publish_signal(const std::optional<kernel::transmission>& ended);

    /// Each of the kernel's outputs paces its own status messages.
    std::vector<status_clock> d_status;
    /// The last \c burst tag on each output had this value.
    std::vector<bool> d_is_in_burst;
    /// There is one for each output while the \c signals port is connected, and else none.
    std::vector<signal_meter> d_signals;
    tuning_reader d_tuning;
    std::vector<pending_event> d_events;
};

/// Adds the setters and getters of carrier_block to carrier_shell. \c Interface derives from
/// carrier_block.
template <typename Interface>
class carrier_block_impl : public Interface, public carrier_shell
{
public:
    void set_samp_rate(double value) override { set(&carrier_settings::samp_rate, value); }
    void set_freq(double value) override { set(&carrier_settings::freq, value); }
    void set_search_range(std::optional<double> value) override
    {
        set(&carrier_settings::search_range, value);
    }
    void set_rate(double value) override { set(&carrier_settings::rate, value); }
    void set_max_accel(std::optional<double> value) override
    {
        set(&carrier_settings::max_accel, value);
    }
    void set_update_rate(std::optional<double> value) override
    {
        set(&carrier_settings::update_rate, value);
    }
    void set_weak_signal(bool value) override { set(&carrier_settings::weak_signal, value); }
    void set_avoid_dc(bool value) override { set(&carrier_settings::avoid_dc, value); }
    void set_rf_offset(double value) override { set(&carrier_settings::rf_offset, value); }
    void set_obey_rx_rate(bool value) override { set(&carrier_settings::obey_rx_rate, value); }
    void set_center_freq(std::optional<double> value) override
    {
        set(&carrier_settings::center_freq, value);
    }
    void set_chan(int value) override { set(&carrier_settings::chan, value); }
    void set_predicted(const std::optional<kernel::doppler_table>& value) override
    {
        if (value != predicted()) {
            set(&carrier_settings::predicted, shared(value));
        }
    }
    void set_ignore(const std::vector<double>& value) override
    {
        set(&carrier_settings::ignore, shared(value));
    }

    double samp_rate() const override { return get(&carrier_settings::samp_rate); }
    double freq() const override { return get(&carrier_settings::freq); }
    std::optional<double> search_range() const override
    {
        return get(&carrier_settings::search_range);
    }
    double rate() const override { return get(&carrier_settings::rate); }
    std::optional<double> max_accel() const override { return get(&carrier_settings::max_accel); }
    std::optional<double> update_rate() const override
    {
        return get(&carrier_settings::update_rate);
    }
    bool weak_signal() const override { return get(&carrier_settings::weak_signal); }
    bool avoid_dc() const override { return get(&carrier_settings::avoid_dc); }
    double rf_offset() const override { return get(&carrier_settings::rf_offset); }
    bool obey_rx_rate() const override { return get(&carrier_settings::obey_rx_rate); }
    std::optional<double> center_freq() const override
    {
        return get(&carrier_settings::center_freq);
    }
    int chan() const override { return get(&carrier_settings::chan); }
    double lookahead() const override { return get(&carrier_settings::lookahead); }
    size_t delay() const override
    {
        return locking([this] { return d_kernel.delay(); });
    }
    std::optional<kernel::doppler_table> predicted() const override
    {
        const auto table = get(&carrier_settings::predicted);
        return table ? std::optional(*table) : std::nullopt;
    }
    std::vector<double> ignore() const override
    {
        const shared_list named = get(&carrier_settings::ignore);
        return named ? *named : std::vector<double>();
    }

    void reset() override
    {
        locking([this] { d_kernel.reset(); });
    }
    uint64_t skipped() const override
    {
        return locking([this] { return d_kernel.skipped(); });
    }

protected:
    explicit carrier_block_impl(const carrier_settings& wanted) : carrier_shell(wanted)
    {
        d_wires.reserve(wanted.count.value_or(1));
        on_key("rate", &carrier_settings::rate);
        on_key("max_accel", &carrier_settings::max_accel);
        on_key("update_rate", &carrier_settings::update_rate);
        on_key("weak_signal", &carrier_settings::weak_signal);
        on_key("ignore", &carrier_settings::ignore);
        on_key("avoid_dc", &carrier_settings::avoid_dc);
        on_key("rf_offset", &carrier_settings::rf_offset);
        on_key("obey_rx_rate", &carrier_settings::obey_rx_rate);
        on_key("predicted", &carrier_settings::predicted);
        on_reset([this] { reset(); });
    }

    /// Points \p to at the streams of work(), from item \p first on.
    virtual void wire(gr_vector_void_star& outputs,
                      size_t first,
                      std::vector<kernel::carrier_outputs>& to) const = 0;

private:
    void
    track(const gr_complex* in, size_t count, gr_vector_void_star& outputs, size_t first) override
    {
        wire(outputs, first, d_wires);
        in == nullptr ? d_kernel.drain(count, d_wires) : d_kernel.process_each(in, count, d_wires);
    }
    void fit(carrier_settings& draft, rate_change& change) const override
    {
        change.limit(draft, d_kernel.params());
    }

    std::vector<kernel::carrier_outputs> d_wires;
};

} // namespace gr::kalmanfreq
