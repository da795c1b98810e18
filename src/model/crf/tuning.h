/* The thresholds of the chain's solver. */
#ifndef PQN_MODEL_CRF_TUNING_H
#define PQN_MODEL_CRF_TUNING_H

/* So many weights cost the solver little beside one pass over the tokens. */
enum { LEAST_GROWTH = 20000 };

/* The steps in the first round, and their growth. Each round discards the
 * quasi-Newton pairs, so the rounds lengthen as the set settles. */
static const double FIRST_STEPS = 10, STEPS_GROWTH = 1.3;
/* A round evaluates the curvatures, its start, a step and the whole gradient.
 */
enum { LEAST_EVALUATIONS = 4 };

/* Keeps the unit of a weight with no curvature finite. It is for the mean
 * objective and a standardised feature. */
static const double LEAST_CURVATURE = 1e-8;

#endif
