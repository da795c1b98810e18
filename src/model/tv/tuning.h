/* The thresholds of total variation on graphs. */
#ifndef PQN_MODEL_TV_TUNING_H
#define PQN_MODEL_TV_TUNING_H

#include <float.h>

/* tv.c */

/* Differences below this share of the numbers involved are rounding error. */
static const double ROUNDING = 64 * DBL_EPSILON;

/* flow.c */

/* A node with this many arcs fills its neighbours' deficits before it pushes.
 */
enum { HUB_DEGREE = 16 };
/* Heights go stale as deficits fill. They are measured again after so many
 * pushes for each node, of which a relabelling counts as several. */
enum { PUSHES_PER_SEARCH = 6, RELABEL_WORK = 7 };

#endif
