/* The thresholds of the kinds of node. */
#ifndef PQN_LOSS_FIELD_TUNING_H
#define PQN_LOSS_FIELD_TUNING_H

/* continuous.c */

/* A refit's ridge keeps an edge finite when its nodes' levels separate the
 * data. A normal regression cannot separate, and an edge between two close
 * measurements is rightly large, so this ridge is only for exact dependence. */
static const double CONTINUOUS_RIDGE_SHARE = 0.01;
/* A field by pseudo-likelihood need not be a proper distribution. So a draw is
 * held within this many standard deviations of the mean. */
static const double FURTHEST_DRAW = 10;
/* A standardised variable has a precision of about 1 when nothing is known, and
 * this floor on a prediction's precision binds only if the field is improper.
 */
static const double LEAST_PRECISION = 0.1;

#endif
