/* The thresholds of the support vector machine's solver. */
#ifndef PQN_MODEL_SVM_TUNING_H
#define PQN_MODEL_SVM_TUNING_H

/* svm.c */

/* Rounding errors in the residuals reach the multipliers times sigma. */
static const double LARGEST_SIGMA = 1e6;
/* Iterations without a better gap before the run counts as stalled. */
enum { PATIENCE = 200 };
/* Coordinate ascent goes on while each iteration cuts the gap to this share. */
static const double PACE = 0.8;
/* The weight of its penalty on sum(a), as a share of a point's mean square. */
static const double STIFFNESS = 0.05;
/* A subproblem's error must be small beside the anchor's move, and must not
 * swamp the gap. */
static const double ERROR_PER_MOVE = 0.1, ERROR_PER_SLACK = 30;
/* Sigma grows by this factor with each subproblem. */
static const double GROWTH = 3;

/* newton.c */

/* No larger matrix is factorised, and conjugate gradients take no more steps.
 */
enum { LARGEST_ORDER = 2000 };
/* With up to this many features, factorising the Hessian is so cheap that no
 * other way is tried. The Woodbury form loses digits on badly scaled columns.
 */
enum { SMALL_ORDER = 100 };

/* sweeps.c */

/* So many passes of coordinate ascent repay a measurement of the gap. */
enum { PASSES = 8 };

#endif
