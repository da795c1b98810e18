/* The thresholds of the lasso's solver, in the standard form's units. */
#ifndef PQN_MODEL_LASSO_TUNING_H
#define PQN_MODEL_LASSO_TUNING_H

#include <float.h>

/* standard_form.c */

/* Values within this share of each other are one value, computed in two ways.
 */
static const double CONSTANT = 16 * DBL_EPSILON;
/* A sparse entry takes about as long as this many dense ones. A dense design
 * with fewer non-zeros, as a factor's columns have, is made sparse. */
enum { SPARSE_SLOWNESS = 12 };

/* path.c */

/* Beyond this, a start's exponentials may have been clipped. */
static const double LARGEST_LOSS = 1e290;
/* A ridge makes no coefficient zero. As in glmnet, a path starts where it would
 * with this alpha. */
static const double LEAST_ALPHA = 1e-3;
/* A residual must be small beside the penalty too, or a small penalty would go
 * unnoticed. With no penalty the solver aims for FINEST. */
static const double SHARE_OF_PENALTY = 1e-3, FINEST = 1e-12, FINE = 1e-7;
/* A rough fit with many coefficients ends at this share of the penalty, which
 * is a small part of the 5% to 9% between an automatic path's penalties. */
static const double ROUGH_SHARE = 3e-3;
enum { MANY = 100 };
/* The working set may always grow by this many groups. */
enum { LEAST_GROWTH = 100 };
/* The share of the residual that a subproblem may leave. */
static const double FORCING = 0.02;
/* A stored Hessian that goes out of date is renewed when a step leaves more
 * than this share of the residual. */
static const double SLOW = 0.1;
/* After CHEAP_STEPS on one working set, the solver resorts to factorisations.
 * After AMPLE_STEPS it settles for a residual that is FINE, and has converged
 * only if the second half of them left the objective within `tol`. */
enum { CHEAP_STEPS = 10, AMPLE_STEPS = 100 };
/* A solve stalls after so many steps that neither cut the least residual to
 * this share, nor the objective by more than its rounding error. */
enum { PATIENCE = 5 };
static const double PROGRESS = 0.9, VISIBLE_FALL = 1e-13;
/* Under separation each Newton step moves some eta by about 1, for ever. */
static const double RUNAWAY_STEP = 0.1;
/* Over a smaller share of lambda, the path's trend would be the solves' error.
 */
static const double LEAST_DISTANCE = 1e-6;
/* Stages halve the penalty, down to this share of the largest. They only give
 * starts, so their tolerance is this share of their penalty. */
static const double LAST_STAGE = 1e-8, STAGE_TOL_SHARE = 0.02;

/* newton.c */

/* The usual share of the promised fall; and enough halvings to reach zero. */
static const double ARMIJO = 1e-4;
enum { MOST_HALVINGS = 60 };
/* The default of `inner_iter`. The next Newton step goes on from there. */
enum { ROUNDS = 20 };
/* A stored Hessian is quicker to apply than the design up to about this many
 * slots for each entry of a column, and always for a few. */
static const double SLOTS_PER_ROW = 4, FEW_SLOTS = 100;
/* The passes over the working set that one Hessian saves: at once, and at each
 * penalty that it goes on to serve. */
static const double STORING_PASSES = 40, PASSES_PER_PENALTY = 10;
/* As a share of its slope. A row that is fitted very badly has next to no
 * curvature, and would ask for a step that no halving brings back. */
static const double LEAST_CURVATURE = 1e-8;
/* A smaller loss has too few digits when it comes from the model's updates. */
static const double LEAST_MODEL_LOSS = 1e-6;

/* quadratic.c */

/* A Hessian of this many slots takes 50 MB. R/lasso-input.R counts on that. */
enum { MOST_STORED = 2500 };
/* A sparse Hessian spares the passes over the rows too, so it pays with up to
 * this many products for each entry of the design. */
static const double SPARSE_PRODUCTS = 8;

/* subproblem.c and face.c */

/* Sweeps go on while each leaves at most this share of the violation. */
static const double QUICK = 0.6;
/* How many faces in a row are tried before the next sweep. An exact solve goes
 * on to the end, since on a singular face each step may drop only one slot. */
enum { MOST_FACES = 20 };
/* The bounds on a face's steps of conjugate gradients, and on the share of the
 * residual that they leave. The face may be wrong, so a rough solve will do. */
enum { FEWEST_PRODUCTS = 16, MOST_PRODUCTS = 1000 };
static const double LEAST_REDUCTION = 0.03, MOST_REDUCTION = 0.3;
/* Updating a factor from one penalty to the next costs about so many
 * products, and one more for so many slots, since more of them come and go. */
enum { LEAST_PRODUCTS = 10, SLOTS_PER_PRODUCT = 20 };
/* The lengths of a step that are tried before the sweeps take over again. */
enum { MOST_TRIALS = 16 };

/* factor.c */

/* A column with less of its square outside the face is left to conjugate
 * gradients, which stop short of a step that rounding error has made. */
static const double LEAST_PIVOT = 1e-9;

#endif
