// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "follower.h"
#include "rivalry.h"

#include <functional>

namespace gr::kalmanfreq::kernel::carrier
{

/// Keeps a find from lock until it is known to lie in the search area, and to be no alias.
class admission
{
public:
    /// A find, in the line's terms.
    struct claim {
        vec<3> state;
        double window; ///< s that the search needed to see it
        double age;    ///< s since the start of that window
    };
    struct ruling {
        verdict carrier = verdict::undecided; ///< whether the line is the carrier's
        double shift = 0.0; ///< Hz to the repeat of the line that is; a multiple of the sample rate
    };
    /// A signal model's own test. With none, any line passes.
    using vetting = std::function<ruling(const claim&)>;

    admission(const briefing& told, vetting vet) : d_told(told), d_vet(std::move(vet)) {}

    /// For a find that has just been put on trial. It need not lie in the area if \p is_chased.
    void open(contender& found, bool is_chased, double now) const;
    /// After each of its updates. Returns whether it may stay.
    bool review(contender& found, double now) const;

private:
    verdict in_area(const contender& found, double now) const;
    verdict vetted(contender& found, double now) const;

    briefing d_told;
    vetting d_vet;
};

} // namespace gr::kalmanfreq::kernel::carrier
