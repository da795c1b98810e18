/* The thresholds of the Gaussian solvers. Variances are scaled to about 1. */
#ifndef PQN_MODEL_GGM_TUNING_H
#define PQN_MODEL_GGM_TUNING_H

/* Three sizes, in variables. Up to the first, a dozen p x p matrices fit in the
 * cache together, and up to the second a few do. From the third on, a dense
 * factorisation takes a second or more. */
enum { SMALL_SIZE = 96, CACHED_SIZE = 256, LARGE_SIZE = 2000 };

/* path.c */

/* R gets control back after a round of penalties, whose number times the cube
 * of the variables is at most this. A default path on 60 variables is one. */
static const double ROUND_WORK = 100.0 * 60 * 60 * 60;

/* newton.c */

/* Except along a small path, Newton's method beats the sweeps only where the
 * graph is dense, which it is below this penalty. */
static const double NEWTON_DENSE_BOUND = 0.02;
/* A penalty that needs more Hessian products is better left to the sweeps. */
enum { NEWTON_MOST_PRODUCTS = 100 };

/* sweep_control.c */

/* A run has stalled after this many sweeps without progress. After twice as
 * many in all, it is slow, and aims only for the tolerance. */
enum { PATIENCE = 30 };
/* The first sweep's subproblems are solved to this share of the fall in the
 * penalty. Later ones are solved to a share of the last sweep's change. */
static const double FIRST_TOL_SHARE = 0.15, INNER_SHARE = 0.02;
/* The share of the tolerance that a large problem aims for. */
static const double LARGE_AIM = 0.4;
/* A criterion counts edges, however small, and the newest on a path are the
 * last to appear in the sweeps. So a path aims this much lower. */
static const double PATH_STRICTNESS = 0.03;
/* Rounding error leaves little to gain below this gap for each variable. */
static const double LEAST_GAP = 1e-13;

/* columns.c, column.c, sweep.c and start.c */

/* Below this ratio of penalties, a fresh start beats the last solution. */
static const double WARM_RATIO = 0.5;
/* A smaller residual variance is taken for zero: W is then singular. */
static const double LEAST_RESIDUAL = 1e-9;
/* The floor on residual variances is lowered once it has bound for so many
 * sweeps. */
enum { SWEEPS_AT_FLOOR = 10 };
/* Successive over-relaxation moves each column this share further. */
static const double OMEGA = 0.3;
/* An entry of W at this share of its bound is likely to be an edge. */
static const double NEAR_BOUND = 0.99;
/* The variables of a batch border W as if they were independent, given those
 * before them. That is near enough if those are this many times as many. */
enum { BORDER_RATIO = 64 };
/* A working set may always grow by this many variables, or groups. */
enum { LEAST_GROWTH = 12 };
/* A lasso with more coefficients takes long enough to need polls. */
enum { LARGE_LASSO = 512 };

/* schedule.c */

/* Permuting W costs as much as updating this share of the columns alone. */
static const double FEW_ALONE = 0.08;

/* The folder sparse/ */

/* An entry of a sparse W costs as much time as this many of a dense one. The
 * dense solver also pays for this share of all entries, to find components. */
static const double SPARSE_COST = 16, ORDERING_SHARE = 0.1;
/* The entries of W are estimated from so many columns. That estimate is low, so
 * a penalty is recommended only if it needs this many times fewer than fit. */
enum { PROBES = 64 };
static const double SAFE_MARGIN = 8;
/* The stages on the way to a penalty fall by this ratio, and keep the entries
 * of W above this threshold. On the way to no penalty, they end at this share
 * of the largest. */
static const double STAGE_RATIO = 0.85, STAGE_DROP = 1e-3, LAST_STAGE = 0.1;
/* The floor on residual variances is never lowered, so it starts at this share
 * of the dense solver's. */
static const double SPARSE_FLOOR_SHARE = 0.25;

/* incomplete_logdet.c */

/* An exact factorisation takes about as long as the cube of the size over
 * EXACT_SPEED steps of the incomplete one, which drops entries below this. */
static const double EXACT_SPEED = 10000, FACTOR_DROP = 1e-6;

/* The folder blocks/, and dense.c */

/* The next sweep goes on with a subproblem that takes longer than this. */
enum { BLOCK_ITERATIONS = 300 };
/* The step at which the proximal gradient residual is measured. It is short, so
 * that the residual is the error in W rather than in K. */
static const double PROBE = 0.01;
/* The weight of a proximal term on T, relative to its curvature. It keeps the
 * subproblem bounded when no feasible column fits the rest of W. */
static const double DAMPING = 0.02;
/* T has less curvature than B, and unlike B gets none from its penalty. A
 * larger unit gives it longer steps. */
static const double UNIT = 4;
/* Variances within this many doublings of each other share a scale. */
static const double EVEN_SPREAD = 0.75;
/* Each step of the search for a ray costs an eigendecomposition. */
enum { RAY_STEPS = 200 };

/* logdet.c */

/* The factorisation turns dense once every node that is left is joined to this
 * share of the others. */
static const double DENSE_SHARE = 0.1;
/* A Cholesky pivot below this is rounding error, and so is its square as an
 * eigenvalue, for each variable. */
static const double LEAST_PIVOT = 1e-7;

#endif
