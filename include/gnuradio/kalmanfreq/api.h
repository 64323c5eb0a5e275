// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_kalmanfreq_EXPORTS
#define KALMANFREQ_API __GR_ATTR_EXPORT
#else
#define KALMANFREQ_API __GR_ATTR_IMPORT
#endif
