// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/carrier/tracks/track/track_pool.h"

#include <memory>

namespace gr::kalmanfreq::kernel::carrier
{

/// Decides where and when the search runs. While no line is locked it runs all the time. Beside a
/// locked line it only surveys the band now and then, for lines that could compete with it or
/// disturb it.
class acquisition_scheduler
{
public:
    /// \p config and \p area must outlive the scheduler.
    acquisition_scheduler(const setup& config, const search_area& area)
        : d_setup(config), d_area(area)
    {
        configure();
    }
    /// Adapts to a change of the setup.
    void configure();
    /// Forgets the samples so far.
    void restart(double now);

    void add(const sample* x, size_t count);
    /// Runs the search, and returns any detection. \p followed may be null. The locked lines of
    /// \p known are passed over. \p now is the time of the next sample.
    std::optional<detection> poll(const track* followed, const track_pool& known, double now);

    size_t batch() const { return is_listening() ? d_search->batch() : SIZE_MAX; }
    bool is_searching() const { return d_mode == mode::searching; }
    bool is_listening() const { return d_mode != mode::resting; }
    /// Returns whether a search or a survey began at the last poll.
    bool is_fresh() const { return d_fresh; }
    /// Returns whether the search is centred on a line that has left the range.
    bool is_chasing() const { return d_recentred.has_value(); }
    /// Returns the middle of the search in Hz.
    double middle() const { return d_aim[aim_middle]; }
    /// Returns whether a detection shows a line that was not there when the search began.
    bool shows_onset(const detection& found) const;

private:
    enum class mode { resting, searching, surveying };
    /// These index d_aim, in Hz: the band's middle, its half-width, and the input's 0 Hz.
    static constexpr size_t aim_middle = 0, aim_half_width = 1, aim_zero = 2;

    void begin(mode next, const track* followed, double now);
    void begin_survey(const track& followed, double now);
    void end_survey(const track& followed, double now);
    bool aim(double now);
    void ignore(const track_pool& known, double now);

    const setup& d_setup;
    const search_area& d_area;
    std::unique_ptr<search> d_search;
    /// The search was made for an area of this half-width.
    double d_widest = 0.0;
    mode d_mode = mode::resting;
    bool d_fresh = false;
    double d_began = 0.0;
    /// This is the band that the search was last aimed at. See the aim_ indices.
    vec<3> d_aim{};
    double d_next_survey = 0.0;      ///< s
    double d_next_fine_survey = 0.0; ///< s
    /// The search had done this much work before the fine survey under way.
    std::optional<double> d_work_before;
    double d_next_notches = 0.0; ///< s
    /// A search that is centred on a lost line has its middle at this many Hz.
    std::optional<double> d_recentred;
    /// There has been something other than zeros since the last poll.
    bool d_is_live = false;
    double d_last_live = 0.0;
};

} // namespace gr::kalmanfreq::kernel::carrier
