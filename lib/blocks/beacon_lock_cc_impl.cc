// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/kalmanfreq/beacon_lock_cc.h>

#include "carrier_shell.h"
#include "kernel/carrier/beacon_lock.h"
#include "kernel/math/check.h"

#include <gnuradio/io_signature.h>

namespace gr::kalmanfreq
{
namespace
{

using optional = std::optional<double>;

/// Checks the beacon's freq and search_range, and returns the settings without them. The tracker
/// has the whole band, and the beacon is picked in it.
carrier_settings for_tracker(carrier_settings wanted)
{
    kernel::check::within("freq", wanted.freq, -1e15, 1e15);
    kernel::check::positive("search_range", wanted.search_range);
    wanted.freq = 0.0;
    wanted.search_range.reset();
    return wanted;
}

class beacon_lock_cc_impl : public beacon_lock_cc, public carrier_shell
{
public:
    explicit beacon_lock_cc_impl(const carrier_settings& wanted)
        : gr::sync_block("beacon_lock_cc",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          carrier_shell(for_tracker(wanted)), d_freq(wanted.freq),
          d_search_range(wanted.search_range), d_modulation(wanted.modulation)
    {
        d_lock.start(d_search_range);
        on_reset([this] { reset(); });
        on_pick([this](optional freq) { pick(freq); });
    }

    void set_samp_rate(double value) override { set(&carrier_settings::samp_rate, value); }
    void set_freq(double value) override { set(&carrier_settings::freq, value); }
    void set_search_range(optional value) override { set(&carrier_settings::search_range, value); }
    void set_modulation(const std::string& value) override
    {
        set(&carrier_settings::modulation, value);
    }
    void set_center_freq(optional value) override { set(&carrier_settings::center_freq, value); }
    void set_chan(int value) override { set(&carrier_settings::chan, value); }

    double samp_rate() const override { return get(&carrier_settings::samp_rate); }
    double freq() const override { return get(&carrier_settings::freq); }
    optional search_range() const override { return get(&carrier_settings::search_range); }
    std::string modulation() const override { return get(&carrier_settings::modulation); }
    optional center_freq() const override { return get(&carrier_settings::center_freq); }
    int chan() const override { return get(&carrier_settings::chan); }
    double lookahead() const override { return get(&carrier_settings::lookahead); }
    size_t delay() const override
    {
        return locking([this] { return d_kernel.delay(); });
    }
    double lo_freq() const override { return get(&carrier_settings::rf_offset); }

    void reset() override
    {
        locking([this] { d_lock.start(d_search_range); });
    }
    void pick(optional freq) override
    {
        locking([&] {
            const optional picked = freq ? d_receiver.to_baseband(*freq) : freq;
            const double half = 0.5 * d_kernel.params().samp_rate;
            kernel::check::within("freq", picked.value_or(0.0), -half, half);
            d_lock.start(d_search_range, picked);
        });
    }
    bool locked() const override
    {
        return locking([this] { return d_lock.is_locked(); });
    }
    double freq_error() const override
    {
        return locking([this] { return d_lock.error().value_or(NAN); });
    }
    double ppm() const override
    {
        return locking([this] { return ppm_of(d_lock.error().value_or(NAN)); });
    }
    uint64_t skipped() const override
    {
        return locking([this] { return d_kernel.skipped(); });
    }

private:
    carrier_settings settings() const override
    {
        carrier_settings all = carrier_shell::settings();
        all.freq = d_freq;
        all.search_range = d_search_range;
        all.modulation = d_modulation;
        return all;
    }

    void configure(const carrier_settings& wanted) override
    {
        carrier_settings told = for_tracker(wanted);
        told.modulation = to_follow(wanted.modulation);
        carrier_shell::configure(told);
        d_modulation = wanted.modulation;
        if (wanted.freq != d_freq || wanted.search_range != d_search_range) {
            d_freq = wanted.freq;
            d_search_range = wanted.search_range;
            d_rf_freq.reset();
            d_lock.start(d_search_range);
        }
    }

    void
    track(const gr_complex* in, size_t count, gr_vector_void_star& outputs, size_t first) override
    {
        for (size_t done = 0; done < count;) {
            if (d_lock.room() == 0) {
                update();
            }
            const size_t size = std::min(count - done, d_lock.room());
            d_lock.process(in == nullptr ? in : in + done,
                           output<gr_complex>(outputs, 0, first + done), size);
            done += size;
        }
    }

    // Under auto, the tracker would take the keying for FSK, and follow its middle.
    std::string to_follow(const std::string& modulation) const
    {
        return modulation == "auto" && d_lock.is_keyed() ? "cw" : modulation;
    }

    // The beacon's place at RF is fixed once the tuning is known, so a retune is no error.
    void update()
    {
        if (to_follow(d_modulation) != d_kernel.params().modulation) {
            configure(settings());
        }
        if (!d_rf_freq && d_receiver.tuning()) {
            d_rf_freq = d_receiver.centre().value_or(0.0) + d_receiver.to_baseband(d_freq);
        }
        if (!d_lock.update(nominal()) && !std::exchange(d_has_warned, true)) {
            warn_once("band",
                      "the beacon's freq is outside the band; if it is at RF, give center_freq");
        }
    }

    /// Returns the baseband frequency at which the beacon belongs.
    double nominal() const
    {
        return d_rf_freq ? *d_rf_freq - d_receiver.centre().value_or(0.0) : d_freq;
    }

    // An oscillator that is too high makes the band appear too low.
    double ppm_of(double error) const
    {
        const double converter = d_receiver.chosen().rf_offset;
        const double oscillator = converter != 0.0 ? converter : d_rf_freq.value_or(0.0);
        return oscillator == 0.0 ? NAN : -1e6 * error / oscillator;
    }

    fields describe(const kernel::carrier_row& row) const override
    {
        const bool is_own = row.locked && (d_lock.follows() || !d_lock.error());
        const double error = is_own ? row.freq - nominal() : d_lock.error().value_or(NAN);
        return carrier_shell::describe(row)
            .number("freq_error", error)
            .number("ppm", ppm_of(error));
    }

    kernel::beacon_lock d_lock{d_kernel};
    double d_freq;
    optional d_search_range, d_rf_freq;
    std::string d_modulation;
    bool d_has_warned = false;
};

} // namespace

beacon_lock_cc::sptr beacon_lock_cc::make(double samp_rate,
                                          double freq,
                                          optional search_range,
                                          const std::string& modulation,
                                          optional center_freq,
                                          double lo_freq,
                                          int chan,
                                          double lookahead)
{
    kernel::check::within("lo_freq", lo_freq, -1e15, 1e15);
    carrier_settings wanted;
    wanted.samp_rate = samp_rate;
    wanted.freq = freq;
    wanted.search_range = search_range;
    wanted.modulation = modulation;
    wanted.center_freq = center_freq;
    wanted.rf_offset = lo_freq;
    wanted.chan = chan;
    wanted.lookahead = lookahead;
    return gnuradio::make_block_sptr<beacon_lock_cc_impl>(wanted);
}

} // namespace gr::kalmanfreq
