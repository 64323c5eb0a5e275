// SPDX-License-Identifier: GPL-3.0-or-later
// Follows a carrier with the kernel alone: no flowgraph and no Python.
#include <gnuradio/kalmanfreq/kernel/carrier_tracker.h>

#include <cstdio>
#include <vector>

int main()
{
    namespace kernel = gr::kalmanfreq::kernel;

    kernel::carrier_params params;
    params.samp_rate = 48e3;
    kernel::carrier_listener listener; // override on_row and on_event to get every result
    kernel::carrier_tracker tracker(params, listener);

    std::vector<std::complex<float>> samples(48000);
    for (size_t n = 0; n < samples.size(); n++) {
        samples[n] = std::polar(1.0, 2 * M_PI * 1234.5 * n / params.samp_rate);
    }
    tracker.process(samples.data(), samples.size());
    std::printf("%.1f Hz\n", tracker.estimate().freq);
}
