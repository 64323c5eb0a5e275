// SPDX-License-Identifier: GPL-3.0-or-later
#include "check.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

namespace gr::kalmanfreq::kernel::check
{
namespace
{

std::string text(double value)
{
    std::array<char, 32> digits{};
    std::snprintf(digits.data(), digits.size(), "%.12g", value);
    return digits.data();
}

[[noreturn]] void refuse(std::string_view name, const std::string& value, const std::string& range)
{
    throw std::invalid_argument(std::string(name) + " is " + value + ", but must be " + range);
}

} // namespace

void finite(std::string_view name, std::optional<double> value)
{
    if (value && !std::isfinite(*value)) {
        refuse(name, text(*value), "finite");
    }
}

void positive(std::string_view name, std::optional<double> value)
{
    if (value && !(std::isfinite(*value) && *value > 0.0)) {
        refuse(name, text(*value), "finite and above 0");
    }
}

void not_negative(std::string_view name, std::optional<double> value)
{
    if (value && !(std::isfinite(*value) && *value >= 0.0)) {
        refuse(name, text(*value), "finite and at least 0");
    }
}

void within(std::string_view name, std::optional<double> value, double low, double high)
{
    if (value && !(std::isfinite(*value) && *value >= low && *value <= high)) {
        refuse(name, text(*value), "from " + text(low) + " to " + text(high));
    }
}

size_t one_of(std::string_view name,
              const std::string& value,
              std::initializer_list<std::string_view> choices)
{
    const auto* found = std::find(choices.begin(), choices.end(), value);
    if (found != choices.end()) {
        return found - choices.begin();
    }
    std::string list;
    for (const auto choice : choices) {
        list.append(list.empty() ? "one of " : ", ").append(choice);
    }
    refuse(name, "'" + value + "'", list);
}

} // namespace gr::kalmanfreq::kernel::check
