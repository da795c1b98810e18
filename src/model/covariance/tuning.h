/* The thresholds of the estimates of covariance and correlation. */
#ifndef PQN_MODEL_COVARIANCE_TUNING_H
#define PQN_MODEL_COVARIANCE_TUNING_H

/* incomplete.c, pearson.c, polychoric.c and rank_correlation.c */

/* The work between checks for an interrupt, which is a small part of a second.
 */
static const double FLOPS_PER_POLL = 5e7;
/* The patterns of missing cells are split this many ways, each with sums of its
 * own, so that the result does not depend on the number of threads. */
enum { SHARDS = 4 };

/* pearson.c */

/* A pair's sums are the columns' less those of the missing cells. If less than
 * this share is left, digits have cancelled, and the pair is summed directly.
 */
static const double LEAST_SHARED = 1e-3;

/* em.c */

/* A variance given the other variables that is taken for zero. */
static const double SINGULAR = 1e-7;
/* The error is the residual over the share of the information that is observed,
 * so a run aims for this share of the tolerance. */
static const double AIM = 0.01;
/* The factor on SQUAREM's longest stride, as Varadhan and Roland set it. */
static const double STRIDE_GROWTH = 4;

/* polychoric_pair.c */

/* The likelihood of a table with an empty corner rises all the way to 1. */
static const double LARGEST_RHO = 0.9999;
/* The last Newton step is at most this, and leaves about its square. */
static const double LAST_STEP = 1e-5;
/* A difference of distribution functions has few digits below this. */
static const double SMALL_PROBABILITY = 1e-7;

#endif
