/* The thresholds of total variation on graphs. */
#ifndef PQN_MODEL_TV_TUNING_H
#define PQN_MODEL_TV_TUNING_H

#include <float.h>

/* Differences below this share of the numbers involved are rounding error. */
static const double ROUNDING = 64 * DBL_EPSILON;
/* This share is clear of the rounding errors of many pushes, and yet a penalty
 * so small joins only values that agree to about twelve digits. */
static const double JUST_SEEN = 4096 * DBL_EPSILON;

/* flow.c */

/* A node with this many arcs fills its neighbours' deficits before it pushes.
 */
enum { HUB_DEGREE = 16 };
/* Heights go stale as deficits fill. They are measured again after so many
 * pushes for each node. */
enum { PUSHES_PER_SEARCH = 2 };

#endif
