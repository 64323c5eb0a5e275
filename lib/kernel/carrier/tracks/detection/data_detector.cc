// SPDX-License-Identifier: GPL-3.0-or-later
#include "data_detector.h"

#include "kernel/carrier/estimators/fsk/fsk_estimator.h"
#include "psk_detector.h"

namespace gr::kalmanfreq::kernel::carrier
{
namespace
{

/// The band of a data signal is sought in windows of at most this many seconds.
constexpr double survey_seconds = 2.0;

band_survey survey_of(const context& shared)
{
    return {shared.samples, survey_seconds * shared.config.params.samp_rate};
}

/// Returns the one of the \p bands on \p target that has the flattest envelope, if any is flat.
std::optional<fsk_trial> find_fsk(const context& shared,
                                  const pooled_vector<band_survey::band>& bands,
                                  const data_target& target,
                                  size_t size)
{
    const setup& config = shared.config;
    const double samp_rate = config.params.samp_rate;
    fsk_trial best;
    for (const band_survey::band& band : bands) {
        const fsk_trial each =
            try_band(shared, target.freq + config.apart(band.centre * samp_rate, target.freq),
                     band.width * samp_rate, size);
        const double slack = (target.is_vague ? 0.5 : trial_freq_std) * each.width;
        if (each.ripple < best.ripple &&
            std::abs(config.apart(each.freq, target.freq)) < target.half_width + slack) {
            best = each;
        }
    }
    return best.ripple < HUGE_VAL ? std::optional(best) : std::nullopt;
}

} // namespace

data_detector::data_detector(const context& shared) : d_context(shared), d_survey(survey_of(shared))
{
}

void data_detector::restart() { d_survey = survey_of(d_context); }

std::unique_ptr<data_estimator> data_detector::find(const data_target& target,
                                                    size_t size,
                                                    const data_estimator* present,
                                                    double now)
{
    const setup& config = d_context.config;
    const auto& bands =
        d_survey.look(size, config.seconds(target.freq), config.seconds(target.half_width));
    if (type_of(target.kind).is_psk()) {
        const auto found = find_psk(d_context, d_survey, bands, target, size, now);
        return found ? std::make_unique<psk_estimator>(d_context, *found, now) : nullptr;
    }
    const auto found = find_fsk(d_context, bands, target, size);
    if (!found || (present != nullptr &&
                   present->has_seen(found->freq, found->width, now - config.seconds(size)))) {
        return nullptr;
    }
    return std::make_unique<fsk_estimator>(d_context, *found, now);
}

} // namespace gr::kalmanfreq::kernel::carrier
