// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kalmanfreq/api.h>
#include <pmt/pmt.h>

#include <optional>
#include <string>

namespace gr::kalmanfreq
{

/// Reads the commands to a Soapy or UHD source as that source does. This header is not installed.
///
/// Soapy takes only a dictionary with freq. UHD also takes the pair (freq . Hz) that gpredict's
/// block sends, a tuple, tune, or lo_freq with dsp_freq. This takes all of these and a bare number,
/// and warns of a form that one source would refuse. A command whose direction is TX is passed
/// over, and one with a time is taken at once, with a warning.
class KALMANFREQ_API tuning_reader
{
public:
    struct result {
        /// The command tunes the receiver to this many Hz. It is empty for any other command.
        std::optional<double> freq;
        /// Unless this is empty, it says why the source may not do the same.
        std::string warning;
    };

    /// Reads a \p message for the receiver's channel \p chan. Throws std::invalid_argument for one
    /// that does not tell the tuning, or that no source takes.
    result read(const pmt::pmt_t& message, int chan);

private:
    /// UHD keeps each half of a manual tuning, in Hz, until an automatic one.
    std::optional<double> d_lo_freq;
    double d_dsp_freq = 0.0;
};

} // namespace gr::kalmanfreq
