/* The thresholds of least squares with bounds. Columns have unit length. */
#ifndef PQN_MODEL_NNLS_TUNING_H
#define PQN_MODEL_NNLS_TUNING_H

#include <float.h>

/* nnls.c */

/* Responses that a thread takes at a time are at least this much work, and a
 * batch between polls about this much. */
static const double TASK_WORK = 2e6, BATCH_WORK = 4e8;

/* stages.c */

/* Up to this many columns, factorising beats conjugate gradients. */
enum { SMALL_ORDER = 128 };
/* For each tenfold gain, an iterative stage may spend this share of what the
 * active set would cost, or so many passes over x if that is more. To finish on
 * the true residual it gets more, since giving up would waste the first part.
 */
static const double ITERATIVE_SHARE = 1.0 / 6, LEAST_PASSES = 40;
static const double POLISHING_PASSES = 100;
/* Newton steps that gain a digit in this many passes are as quick as projected
 * conjugate gradients. On harder problems they take twice as long, or more. */
static const double SPARSE_PASSES = 600;

/* run.c */

/* Up to this many columns, even a hard problem is factorised in under a second,
 * so it is solved exactly whatever `tol` is. */
enum { LARGE_ORDER = 1000 };
/* That of pqn_control(). Only a larger one asks for less than an exact fit. */
static const double DEFAULT_TOL = 1e-6;
/* A residual of this share of |y| + |z| has a square that the Gram matrix gives
 * to about twelve digits. */
static const double LARGE_RESIDUAL = 0.02;

/* system.c */

/* A dense workspace of this many doubles is allowed however sparse x is. */
static const double SMALL_WORKSPACE = 0x1p24;
/* Solving one response from x costs about as much as this many Gram columns. */
static const double GRAM_COLUMNS_PER_RESPONSE = 400;
/* The largest Gram input that is factorised just to check it. */
enum { CHECKED_ORDER = 1000 };
/* It allows for the rounding in whatever summed the cross products. */
static const double GRAM_MARGIN = 1e-7;

/* newton.c */

/* Giving up after this many steps leaves iterations for the next stage. */
enum { MOST_STEPS = 400 };
/* The share of the KKT residual that a step is to leave. */
static const double STEP_SHARE = 0.01;
/* In multiples of the rounding error: a violation that may be no more than
 * that, and a residual too large for a nearly dependent column to matter. */
static const double NEAR_NOISE = 64, CLEAR_RESIDUAL = 1e9;

/* conjugate.c, which also uses those of newton.c */

/* A full gradient adds little to the cost of this many steps, and the variables
 * that it frees have not waited long. */
enum { STEPS_PER_GRADIENT = 16 };
/* A variable that is pushed against its bound by this share of the worst
 * violation is unlikely to leave it in those steps. */
static const double FIRMLY_HELD = 0.25;
/* A face that has held for this many steps has probably settled. A restart
 * any sooner loses more than it gains. */
enum { SETTLED_STEPS = 32 };
/* Near the rounding error, the last two digits get this share of the work that
 * the first twelve took. */
static const double LAST_DIGITS = 0.25;

/* active_set.c */

/* Nearer than this to the face, a column is too much for a Cholesky factor. */
static const double CHOLESKY_DISTANCE = 1e-6;
/* Nearer than this, it differs from the face by rounding error alone. */
static const double ORTHOGONAL_DISTANCE = 4 * DBL_EPSILON;
/* A column this many times shorter than the pivot's replaces it. Otherwise the
 * pivot would swamp it. */
static const double LARGEST_RATIO = 16;
/* A nearly dependent column makes a long step, so its violation must be this
 * many times the rounding error. */
static const double CLEAR_VIOLATION = 256;
/* The distance from the face's minimiser is not worth a step below this share
 * of the worst violation. Refinement has worked if it ends below this share of
 * the residual. */
static const double NEGLIGIBLE_DEFECT = 1e-3, REFINED = 1e-11;

/* pricing.c */

/* The pool holds up to this many more variables than the face. */
enum { SPARE_PLACES = 64 };
/* It is filled again once none has this share of the first worst violation. */
static const double WORTHWHILE = 0.05;

/* certificate.c and point.c */

/* The optimality that every converged fit reaches, if rounding allows. */
static const double EXACT = 1e-10;

#endif
