/* The thresholds of the search by false discovery rate. */
#ifndef PQN_MODEL_FDR_TUNING_H
#define PQN_MODEL_FDR_TUNING_H

/* search.c */

/* A pair that has been dropped this often stays out, which ends any cycle. */
enum { MOST_DROPS = 3 };
/* A quick statistic is no bound on the exact one. So before the search ends, it
 * tests every pair whose quick statistic is above this share of the cost. */
static const double WORTH_TESTING = 0.7;

/* A pair this many times above the cost is added without its exact test. */
static const double SURE_FACTOR = 3;

/* linear.c */

/* A feature with less unexplained variance is determined by the others. */
static const double LEAST_VARIANCE = 1e-6;

/* pairs.c */

/* A residual is clipped where it alone would be this share of the sum of
 * squares, but not within so many standard deviations. */
static const double LARGEST_SHARE = 0.03, LEAST_CLIP = 2.5;

/* logistic.c */

/* Newton's method ends once it could lower the deviance by less than this. It
 * needs a few steps, or a dozen near separation. */
static const double DEVIANCE_ACCURACY = 0.01;
enum { MOST_EVALUATIONS = 100 };
/* Wald's statistic stands for the others if it is within so many roots of its
 * degrees of freedom above them, and the coefficients are far from separation:
 * for two binary nodes, this ridge is a log odds ratio of 2. */
static const double SLIGHT_SPREADS = 1.5, SLIGHT_RIDGE = 0.5;

#endif
