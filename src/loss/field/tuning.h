/* The thresholds of the kinds of node. */
#ifndef PQN_LOSS_FIELD_TUNING_H
#define PQN_LOSS_FIELD_TUNING_H

/* continuous.c */

/* A refit's ridge keeps an edge finite when its nodes' levels separate the
 * data. A normal regression cannot separate, and an edge between two close
 * measurements is rightly large, so this ridge is only for exact dependence. */
static const double CONTINUOUS_RIDGE_SHARE = 0.01;

#endif
