/* The thresholds of the chain's solver. */
#ifndef PQN_MODEL_CRF_TUNING_H
#define PQN_MODEL_CRF_TUNING_H

/* A weight whose gradient has this share of lambda may enter during a round. */
static const double NEAR_SHARE = 0.9;
/* So many weights cost the solver little beside one pass over the tokens. */
enum { LEAST_GROWTH = 20000 };

/* The steps in a round. Each round discards the quasi-Newton pairs, so a limit
 * of 50 costs half as many evaluations again. */
static const double FIRST_STEPS = 10, STEPS_GROWTH = 1.3, MOST_STEPS = 200;
/* A round evaluates the curvatures, its start, a step and the whole gradient.
 */
enum { LEAST_EVALUATIONS = 4 };

/* Keeps the unit of a weight with no curvature finite. It is for the mean
 * objective and a standardised feature. */
static const double LEAST_CURVATURE = 1e-8;

#endif
