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

bool is_automatic(const pmt::pmt_t& value)
{
    return pmt::is_null(value) || pmt::eq(value, pmt::intern("auto"));
}

std::vector<pmt::pmt_t> items_of(const pmt::pmt_t& value)
{
    if (pmt::is_pair(value)) {
        return {pmt::car(value), pmt::cdr(value)};
    }
    if (!pmt::is_tuple(value) && !pmt::is_vector(value)) {
        throw std::invalid_argument("it must hold a list of times and a list of frequencies");
    }
    std::vector<pmt::pmt_t> items(pmt::length(value));
    for (size_t k = 0; k < items.size(); k++) {
        items[k] = pmt::is_tuple(value) ? pmt::tuple_ref(value, k) : pmt::vector_ref(value, k);
    }
    return items;
}

std::vector<double> to_numbers(const pmt::pmt_t& value)
{
    if (pmt::is_f64vector(value)) {
        return pmt::f64vector_elements(value);
    }
    if (pmt::is_f32vector(value)) {
        const std::vector<float> numbers = pmt::f32vector_elements(value);
        return {numbers.begin(), numbers.end()};
    }
    std::vector<double> numbers;
    for (const pmt::pmt_t& item : items_of(value)) {
        numbers.push_back(to_number(item));
    }
    return numbers;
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
    into = is_automatic(value) ? std::nullopt : std::optional(to_number(value));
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

void read_value(const pmt::pmt_t& value, shared_table& into)
{
    if (is_automatic(value)) {
        into = nullptr;
        return;
    }
    const std::vector<pmt::pmt_t> lists = items_of(value);
    if (lists.size() != 2) {
        throw std::invalid_argument("it must hold two lists, of times and of frequencies");
    }
    into = std::make_shared<shared_table::element_type>(to_numbers(lists[0]), to_numbers(lists[1]));
}

shared_list shared(const std::vector<double>& numbers)
{
    return numbers.empty() ? nullptr : std::make_shared<shared_list::element_type>(numbers);
}

void read_value(const pmt::pmt_t& value, shared_list& into)
{
    into = is_automatic(value)
               ? nullptr
               : shared(pmt::is_number(value) ? std::vector{to_number(value)} : to_numbers(value));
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

pmt::pmt_t value_in(const pmt::pmt_t& message, const std::string& name, const pmt::pmt_t& otherwise)
{
    if (pmt::is_pair(message)) {
        for (const auto& [key, value] : entries_of(message)) {
            if (key == name) {
                return value;
            }
        }
    }
    return otherwise;
}

} // namespace gr::kalmanfreq
