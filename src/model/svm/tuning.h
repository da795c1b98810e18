/* The thresholds of the support vector machine's solver. */
#ifndef PQN_MODEL_SVM_TUNING_H
#define PQN_MODEL_SVM_TUNING_H

/* svm.c */

/* Rounding errors in the residuals reach the multipliers times sigma. */
static const double LARGEST_SIGMA = 1e6;
/* Iterations without a better gap before the run counts as stalled. */
enum { PATIENCE = 200 };
/* With no more features than this, Newton steps are cheap. */
enum { FEW_FEATURES = 100 };
/* Coordinate ascent goes on while the gap keeps pace with a fall to this share
 * in each iteration, give or take a factor. */
static const double PACE = 0.8, PACE_SLACK = 3;
/* The weight of its penalty on sum(a), as a share of a point's mean square. */
static const double STIFFNESS = 0.05;
/* A subproblem's error must be small beside the anchor's move, and must not
 * swamp the gap. */
static const double ERROR_PER_MOVE = 0.1, ERROR_PER_SLACK = 30;
/* Sigma grows by more after a subproblem that took fewer Newton steps. */
enum { FEW_STEPS = 2 };
static const double FAST_GROWTH = 5, GROWTH = 2;

/* newton.c */

/* No larger matrix is factorised. Up to SMALL_ORDER the Woodbury form, which
 * loses digits on badly scaled columns, saves too little to be worth it. */
enum { LARGEST_ORDER = 2000, SMALL_ORDER = 100, MOST_STEPS = 2000 };
/* The share of the gradient that an inexact direction may leave. */
static const double REDUCTION = 0.1;

/* sweeps.c */

/* So many passes of coordinate ascent repay a measurement of the gap. */
enum { PASSES = 8 };

#endif
