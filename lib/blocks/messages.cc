// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"

#include <stdexcept>

namespace gr::kalmanfreq
{
namespace
{

bool is_entry(const pmt::pmt_t& item)
{
    return pmt::is_pair(item) && pmt::is_symbol(pmt::car(item));
}

} // namespace

double to_number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    if (!pmt::is_real(value) && !pmt::is_integer(value)) {
        throw std::invalid_argument(pmt::write_string(value) + " is not a real number");
    }
    return pmt::to_double(value);
}

void read_value(const pmt::pmt_t& value, double& into) { into = to_number(value); }

void read_value(const pmt::pmt_t& value, std::optional<double>& into)
{
    const bool automatic = pmt::is_null(value) || pmt::eq(value, pmt::intern("auto"));
    into = automatic ? std::nullopt : std::optional(to_number(value));
}

void read_value(const pmt::pmt_t& value, bool& into)
{
    if (!pmt::is_bool(value)) {
        throw std::invalid_argument(pmt::write_string(value) + " is neither true nor false");
    }
    into = pmt::to_bool(value);
}

void read_value(const pmt::pmt_t& value, std::string& into)
{
    if (!pmt::is_symbol(value)) {
        throw std::invalid_argument(pmt::write_string(value) + " is not a symbol");
    }
    into = pmt::symbol_to_string(value);
}

std::vector<std::pair<std::string, pmt::pmt_t>> entries_of(const pmt::pmt_t& message)
{
    std::vector<std::pair<std::string, pmt::pmt_t>> entries;
    pmt::pmt_t rest = is_entry(message) ? pmt::list1(message) : message;
    for (; pmt::is_pair(rest) && is_entry(pmt::car(rest)); rest = pmt::cdr(rest)) {
        entries.emplace_back(pmt::symbol_to_string(pmt::caar(rest)), pmt::cdar(rest));
    }
    if (!pmt::is_null(rest)) {
        throw std::invalid_argument("it must be a dictionary with symbols for keys");
    }
    return entries;
}

} // namespace gr::kalmanfreq
