// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuning_reader.h"

#include "messages.h"

#include <map>
#include <stdexcept>

namespace gr::kalmanfreq
{
namespace
{

using dictionary = std::map<std::string, pmt::pmt_t>;

/// UHD takes this \c chan for all channels.
constexpr long every_channel = -1;

/// UHD's old form is the tuple (key, value) or (key, value, chan).
pmt::pmt_t from_tuple(const pmt::pmt_t& tuple)
{
    const size_t length = pmt::length(tuple);
    if (length != 2 && length != 3) {
        throw std::invalid_argument("a tuple must hold a key, a value and perhaps a channel");
    }
    const pmt::pmt_t entry = pmt::cons(pmt::tuple_ref(tuple, 0), pmt::tuple_ref(tuple, 1));
    return length == 2
               ? pmt::list1(entry)
               : pmt::list2(entry, pmt::cons(pmt::intern("chan"), pmt::tuple_ref(tuple, 2)));
}

bool is_for_receiver(const dictionary& command, int chan)
{
    if (const auto named = command.find("chan"); named != command.end()) {
        if (!pmt::is_integer(named->second)) {
            throw std::invalid_argument("its chan must be an integer");
        }
        const long number = pmt::to_long(named->second);
        if (number != chan && number != every_channel) {
            return false;
        }
    }
    const auto direction = command.find("direction");
    return direction == command.end() || !pmt::eq(direction->second, pmt::intern("TX"));
}

std::string warning_for(const pmt::pmt_t& message, const dictionary& command)
{
    if (!pmt::is_pair(message) || !pmt::is_pair(pmt::car(message))) {
        return "took a command on tuning that is not a dictionary. A UHD source takes it too, but "
               "a Soapy source refuses it, and rf_freq is then wrong";
    }
    if (command.count("freq") == 0) {
        return "took a command on tuning that has no freq. A UHD source takes it too, but a Soapy "
               "source refuses it, and rf_freq is then wrong";
    }
    if (command.count("time") > 0 && !pmt::is_null(command.at("time"))) {
        return "took a timed command on tuning at once, so rf_freq may be wrong until its time";
    }
    return {};
}

} // namespace

tuning_reader::result tuning_reader::read(const pmt::pmt_t& message, int chan)
{
    if (!pmt::is_pair(message) && !pmt::is_tuple(message) && !pmt::is_null(message)) {
        return {to_number(message), "took a bare number on tuning. A source refuses that, so it "
                                    "must be tuned in another way, or rf_freq is wrong"};
    }
    const auto entries = entries_of(pmt::is_tuple(message) ? from_tuple(message) : message);
    const dictionary command(entries.begin(), entries.end());
    if (!is_for_receiver(command, chan)) {
        return {};
    }
    std::optional<double> freq;
    for (const auto& [key, value] : entries) {
        if (key == "tune" && !pmt::is_pair(value)) {
            throw std::invalid_argument("its tune must be the pair (freq . lo_offset)");
        }
        if (key == "freq" || key == "tune") {
            freq = to_number(key == "tune" ? pmt::car(value) : value);
            *this = {};
        } else if (key == "lo_freq" || key == "dsp_freq") {
            d_lo_freq = command.count("lo_freq") > 0 ? to_number(command.at("lo_freq")) : d_lo_freq;
            d_dsp_freq = key == "dsp_freq" ? to_number(value) : d_dsp_freq;
            if (!d_lo_freq) {
                throw std::invalid_argument("its dsp_freq tells the tuning only with a lo_freq");
            }
            // UHD's receiver moves the band up by dsp_freq.
            freq = *d_lo_freq - d_dsp_freq;
        }
    }
    return {freq, freq ? warning_for(message, command) : ""};
}

} // namespace gr::kalmanfreq
