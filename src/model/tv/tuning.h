/* The thresholds of total variation on graphs. */
#ifndef PQN_MODEL_TV_TUNING_H
#define PQN_MODEL_TV_TUNING_H

#include <float.h>

/* Differences below this share of the numbers involved are rounding error. */
static const double ROUNDING = 64 * DBL_EPSILON;

/* tv.c */

/* A penalty of this share of w y is far above rounding error, and yet joins
 * only values that agree to about twelve digits. */
static const double JUST_SEEN = 4096 * DBL_EPSILON;

/* holes.c */

/* A flow within this share of its bound is at it, but for the rounding errors
 * of many pushes. A mistake adds at most this share to the gap. */
static const double NEARLY_FULL = 1e-12;

/* flow.c */

/* A node with this many arcs fills its neighbours' deficits before it pushes.
 */
enum { HUB_DEGREE = 16 };
/* Heights go stale as deficits fill. They are measured again after so many
 * pushes for each node, of which a relabelling counts as several. */
enum { PUSHES_PER_SEARCH = 6, RELABEL_WORK = 7 };

#endif
