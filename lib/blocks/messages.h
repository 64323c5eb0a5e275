// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

// These functions read the values of messages and tags. Each throws std::invalid_argument for a
// value of the wrong type.
namespace gr::kalmanfreq
{

/// Converts a real or an integer \p value.
double to_number(const pmt::pmt_t& value);

void read_value(const pmt::pmt_t& value, double& into);
/// nil (Python's None) and the symbol "auto" stand for "find it from the signal".
void read_value(const pmt::pmt_t& value, std::optional<double>& into);
void read_value(const pmt::pmt_t& value, bool& into);
void read_value(const pmt::pmt_t& value, std::string& into);

using shared_table = std::shared_ptr<const std::pair<std::vector<double>, std::vector<double>>>;
/// Reads a table from a pair, tuple or vector of two lists of numbers. nil stands for no table.
void read_value(const pmt::pmt_t& value, shared_table& into);

using shared_list = std::shared_ptr<const std::vector<double>>;
/// Returns null for no \p numbers.
shared_list shared(const std::vector<double>& numbers);
/// Reads a list of numbers, or one number. nil stands for none.
void read_value(const pmt::pmt_t& value, shared_list& into);

/// Returns the keys and values of a dictionary, or of the lone (key . value) pair that GRC's
/// widgets send.
std::vector<std::pair<std::string, pmt::pmt_t>> entries_of(const pmt::pmt_t& message);

/// Returns what a \p message holds under \p name, or \p otherwise if it has no such key.
pmt::pmt_t
value_in(const pmt::pmt_t& message, const std::string& name, const pmt::pmt_t& otherwise);

} // namespace gr::kalmanfreq
