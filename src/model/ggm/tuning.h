/* The thresholds of the Gaussian solvers. Variances are scaled to about 1. */
#ifndef PQN_MODEL_GGM_TUNING_H
#define PQN_MODEL_GGM_TUNING_H

/* path.c */

/* The penalties in a round, times the cube of the number of variables. A whole
 * default path on 60 variables is one round, of some milliseconds. */
static const double ROUND_WORK = 100.0 * 60 * 60 * 60;
/* Newton's method needs matrices that stay in the cache. */
enum { NEWTON_MOST_VARIABLES = 256 };

/* newton.c */

/* It beats the sweeps along the whole of a path that is this fine and small.
 * Otherwise it does so only for a dense answer: once the penalty is this low,
 * if bounds then hold this share of W at the start. */
enum { FINE_LEAST_PENALTIES = 10, FINE_MOST_VARIABLES = 96 };
static const double NEWTON_DENSE_BOUND = 0.02, NEWTON_LEAST_HELD = 0.45;
/* A penalty that needs more products than this, or more halvings of one step,
 * is better left to the sweeps. The first may take twice as many. */
enum { NEWTON_MOST_PRODUCTS = 75, NEWTON_MOST_HALVINGS = 4 };
/* A step cuts the residual by at least this factor. */
static const double NEWTON_FORCING = 0.2;

/* score.c */

/* Up to this many variables, several dense precisions fit in the cache. */
enum { LANES_MOST_VARIABLES = 128 };

/* sweep_control.c */

/* Sweeps without progress before a run has stalled. */
enum { PATIENCE = 30 };
/* The first sweep's subproblems must resolve the change in the least bound, so
 * their tolerance is a share of it. Later ones take a share of a column's
 * change in the last sweep. */
static const double FIRST_TOL_SHARE = 0.3, LOOSEST_TOL = 0.03;
static const double FIRST_TOL_WITHOUT_STEP = 1e-5, INNER_SHARE = 0.02;
/* The gap is about half the weighted change that is to come. One sweep says
 * little of the rate, and one measurement little of the calibration. */
static const double FIRST_CALIBRATION = 0.5, MOST_RECALIBRATION = 100;
static const double FASTEST_RATE = 0.02;
/* The aim is the share (size / AIM_SIZE)^2 of the tolerance, within these
 * bounds. It rises steeply after AIM_SWEEPS. A measured gap may be AIM_SLACK
 * times as large, since it is not worth another sweep and measurement. */
static const double AIM_SIZE = 1000, LEAST_AIM = 1e-5, MOST_AIM = 0.1;
static const double AIM_SWEEPS = 25, AIM_SLACK = 4;
/* A criterion counts edges, however small, and the newest on a path are the
 * last to appear in the sweeps. So a path aims this much lower. */
static const double PATH_STRICTNESS = 0.03;
/* Predictions run high, so a gap is measured once within this factor of the
 * aim. */
static const double DUE_SLACK = 2.5;
/* Over-relaxation saves a third of the sweeps. The best factor gives a rate
 * equal to omega, so omega rises while the rate is this much above it. */
static const double FIRST_OMEGA = 0.25, MOST_OMEGA = 0.5, SLOW_FOR_OMEGA = 1.3;
/* From this size on, a gap or a factorisation may take a second. */
enum { LATE_SIZE = 2000 };
/* Rounding error leaves little to gain below this gap for each variable. */
static const double LEAST_GAP = 1e-13;

/* columns.c, column.c, sweep.c and start.c */

/* Below this ratio of penalties, a fresh start beats the last solution. */
static const double WARM_RATIO = 0.5;
/* Past this size, inverting a start costs more than the sweeps that it saves.
 */
enum { LARGEST_INVERSE = 600 };
/* Any shrinkage makes a semidefinite S definite, but rounding error would hide
 * less than this. */
static const double LEAST_SHARE = 1e-10;
/* The floor on residual variances is lowered once what it adds to W's diagonal
 * changes by less than this share in a sweep, or after so many sweeps. Below
 * LEAST_FLOOR it is taken for zero: W is singular. */
static const double SETTLED_EXCESS = 0.1, LEAST_FLOOR = 1e-9;
enum { SWEEPS_AT_FLOOR = 10 };
/* An entry of W this near to its bound is likely to be an edge. */
static const double NEAR_BOUND = 0.99;
/* Once a column moves by less than this share of a bound, so many sweeps in a
 * row keep their working sets. */
static const double SETTLED_MOVE = 0.12;
enum { MOST_SETTLED = 3 };
/* The variables of a batch border W as if independent, given those before them.
 * That is near enough if those are this many times as many. */
enum { BORDER_RATIO = 64 };
/* A column's working set may always grow by this much, and so many times. */
enum { LEAST_COLUMN_GROWTH = 12, MOST_GROWTHS = 50 };

/* schedule.c */

/* Batches pay for their upkeep from this many variables on, and up to this
 * share of the pairs as edges. */
enum { LEAST_BATCHED = 200 };
static const double BATCHED_DENSITY = 0.35;
/* No edge can enter within a batch, and its own entries cost the square of its
 * size. So there are at least so many, with sizes limited between these. */
enum { LEAST_BATCHES = 24, LEAST_BATCH = 16, MOST_BATCH = 128 };
/* Moving W costs about as much as if this share of the columns went alone. */
static const double FEW_ALONE = 0.08;

/* column_lasso.c */

/* A lasso with more coefficients takes long enough to need polls. */
enum { LARGE_LASSO = 512 };

/* sparse*.c */

/* With a cov at hand, a sparse W is tried from this many variables on. Its
 * pairs are listed down to this share of the penalty, unless a variable then
 * has more than one for every so many variables. */
enum { SPARSE_LEAST_VARIABLES = 600, VARIABLES_PER_PAIR = 100 };
static const double LISTED_SHARE = 0.85;
/* An entry of a sparse W costs as much as this many of a dense one. The dense
 * solver also pays for this share of all the entries, to order its variables.
 */
static const double SPARSE_COST = 16, ORDERING_SHARE = 0.1;
/* The entries of W are estimated from so many columns, down to this size. A
 * penalty that is recommended should need this many times fewer than fit. */
enum { PROBES = 64 };
static const double PROBE_DROP = 1e-4, SAFE_MARGIN = 8;
/* The stages on the way to a penalty, and their threshold on W. The way to no
 * penalty ends at a share of the largest. */
static const double STAGE_RATIO = 0.85, STAGE_DROP = 1e-3, LAST_STAGE = 0.1;
/* The threshold starts at this multiple of the root of each variable's aim. It
 * falls while the squares that are dropped exceed a share of the aim; by half
 * if the change no longer falls, and is of their order; and by a factor if a
 * gap is measured in vain. */
static const double FIRST_DROP = 0.5, DROPPED_SHARE = 1, FAILED_DROP = 0.7;
static const double STUCK_RATE = 0.7, STUCK_CHANGE = 100;
/* The floor on residual variances is never lowered, so it starts this much
 * lower.
 */
static const double SPARSE_FLOOR_SHARE = 0.25;
/* Computing an entry of S is slow, and few are large with the opposite sign to
 * W. So until a gap fails, sweeps pass over entries of W below this share of
 * lambda. */
static const double SUSPECT_SHARE = 0.8;
/* A variable is kept out of the batches of this many of its closest relatives.
 */
enum { SURE_LINKS = 2 };

/* incomplete_logdet.c */

/* Smaller matrices are always factorised exactly. That takes about as long as
 * the cube of the size over EXACT_SPEED steps of the incomplete factor. */
enum { INCOMPLETE_LEAST_VARIABLES = 2000 };
static const double EXACT_SPEED = 10000, FACTOR_DROP = 3e-6;

/* groups.c and block.c */

/* A group's working set may always grow by about this many variables. */
enum { LEAST_GROUP_GROWTH = 64 };
/* Past this precision the sweeps have broken down, whether or not there is a
 * solution. */
static const double LARGEST_PRECISION = 1e9;
/* The next sweep goes on with a subproblem that takes longer than this. */
enum { BLOCK_ITERATIONS = 300 };
/* The step at which the prox-gradient residual is measured. It is short, so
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

/* logdet.c and unbounded.c */

/* The dense tail starts once every node is joined to this share of the rest. */
static const double DENSE_SHARE = 0.1;
/* A Cholesky pivot below this is rounding error, and so is its square as an
 * eigenvalue, for each variable. */
static const double LEAST_PIVOT = 1e-7;
/* Each step of the search for a ray costs an eigendecomposition. */
enum { RAY_STEPS = 200 };

#endif
