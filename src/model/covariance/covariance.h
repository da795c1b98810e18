/* Covariance and correlation matrices, from n x p data in which NaN is missing.
 * Each function writes both triangles of the p x p `out`, exactly symmetric.
 * A pair with fewer than two rows in common gets NaN. So does the correlation
 * of a pair in which either is constant on those rows. They poll for
 * interrupts, and their results do not depend on `threads`. `weights` is NULL,
 * or has a positive number for each row, which counts as that many copies. */
#ifndef PQN_MODEL_COVARIANCE_COVARIANCE_H
#define PQN_MODEL_COVARIANCE_COVARIANCE_H

#include "solver/control.h"

/* Pearson's correlation or, unless `standardize`, the covariance, whose divisor
 * is the weight of the rows in common. */
void pqn_covariance(size_t n, size_t p, const double *x, const double *weights,
                    bool standardize, int threads, double *out);

/* The same, with what it finds on its way: each column's `mean`, its `sd` with
 * divisor n, the weight of its observed rows, and the p x p weighted sums of
 * the `products` of the centred columns, with zeros in the missing cells. */
typedef struct {
  double *mean, *sd, *mass, *products;
} pqn_by_products;
void pqn_covariance_with(const pqn_by_products *extra, size_t n, size_t p,
                         const double *x, const double *weights,
                         bool standardize, int threads, double *out);

/* The same without the matrix. It borrows x and the weights. */
typedef struct pqn_pearson pqn_pearson;
const pqn_pearson *pqn_pearson_new(size_t n, size_t p, const double *x,
                                   const double *weights, bool standardize,
                                   int threads);

/* One entry, which any thread may ask for. */
double pqn_pearson_entry(const pqn_pearson *c, size_t i, size_t j);

/* The same as a callback, where a pair with no value is uncorrelated. */
double pqn_pearson_or_zero(const void *pearson, size_t i, size_t j);

typedef struct {
  int row, column; /* row < column */
  double value;
} pqn_pair;

typedef struct {
  double level;
  size_t most; /* the search ends once it has found more */
  int threads;
  /* Called on R's own thread, with the share of the work that is done. */
  void (*progress)(void *state, double share);
  void *state;
} pqn_pair_search;

/* Looks at every pair, and lists those that are further than the level from
 * zero, or NaN. Their order does not depend on the threads. */
const pqn_pair *pqn_large_pairs(const pqn_pearson *c,
                                const pqn_pair_search *search, size_t *count);

/* Kendall's tau-b, or Spearman's rho with each pair's common rows ranked
 * afresh. `ranks` holds numbers from 1 to n, equal for ties, and 0 where
 * missing. */
void pqn_rank_correlation(size_t n, size_t p, const int *ranks,
                          const double *weights, bool kendall, int threads,
                          double *out);

/* Correlations of normal variables, of which those marked `ordinal` are seen
 * only as categories: polychoric, polyserial or Pearson's, as two, one or none
 * of a pair are. All the rows together count as `observations` many. */
void pqn_polychoric(size_t n, size_t p, const double *x, const double *weights,
                    const int *ordinal, double observations, int threads,
                    double *out);

typedef struct {
  const double *x;       /* n x p, with mean 0 and variance 1 */
  const double *weights; /* they sum to 1 */
  const double *cor;     /* p x p: the estimates */
  const double *overlap; /* p x p: the weight of the rows that have both */
  /* NULL, or which columns are ordinal. A pair with such a column is taken as
   * polychoric, on the n x p `categories`, which then cut every column. */
  const int *ordinal;
  const double *categories;
  /* NULL; or, if each estimate was moved as far as EM moves that of x, over the
   * root of the two columns' `kept`: n x p rows whose products have the error
   * of EM's estimates, and those p x p estimates. */
  const double *em_values, *em_cor, *kept;
  const double *scale; /* a factor on each row of the result */
} pqn_influence_data;

/* The influence of each row on each pair's correlation. Column k + l (l - 1) /
 * 2 of `out` is for the columns k < l. */
void pqn_influence(size_t n, size_t p, const pqn_influence_data *data,
                   double *out);

/* Writes the least and the greatest of the values that are not missing. With no
 * such value they are Inf and -Inf. */
void pqn_column_range(size_t n, const double *x, double *ends);

/* Writes the distinct values of x in order, and the weight of each. Returns how
 * many there are, or gives up and returns most + 1. */
size_t pqn_tally(size_t n, const double *x, const double *weights, size_t most,
                 double *values, double *mass);

/* The weight of row i. */
static inline double pqn_row_weight(const double *weights, size_t i) {
  return weights ? weights[i] : 1;
}

typedef struct {
  double mean, mass; /* the weight of the rows that have a value */
  size_t missing;
} pqn_centring;

/* Writes to z the column x less its mean, with 0 where it is missing. A
 * constant column becomes exactly 0. */
pqn_centring pqn_centre_column(size_t n, const double *x, const double *weights,
                               double *z);

/* z = (x - centre) / scale, with 0 where x is missing. */
void pqn_standardise_column(size_t n, const double *x, double centre,
                            double scale, double *z);

typedef struct {
  double key; /* which other patterns of missing cells are unlikely to share */
  int number, missing;
} pqn_incomplete_row;

/* The rows of x that have missing cells, in order of their keys, and their
 * `count`. */
const pqn_incomplete_row *pqn_incomplete_rows(size_t n, size_t p,
                                              const double *x, size_t *count);

/* How far the finite matrix `a` is from symmetric: the largest difference
 * between an entry and its mirror image, divided by scale[i] * scale[j].
 * `where` gets its offset. */
double pqn_asymmetry(size_t p, const double *a, const double *scale,
                     size_t *where);

/* out = (a + a') / 2 */
void pqn_symmetrise(size_t p, const double *a, double *out);

/* Gaussian rows with missing cells, and the mean and covariance that maximise
 * the likelihood of the observed cells. */
typedef struct pqn_incomplete pqn_incomplete;

/* x is n x p, with NaN for a missing cell, and is borrowed with its `weights`.
 * Neighbouring rows that lack the same cells share their work, so sort them. */
pqn_incomplete *pqn_incomplete_new(size_t n, size_t p, const double *x,
                                   const double *weights, int threads);

/* Writes the n x p rows with their expected values in place of the missing
 * ones, if they have mean 0 and precision K; and their expected covariance. */
void pqn_incomplete_fill(pqn_incomplete *rows, const double *k, double *filled,
                         double *cov);

/* EM for p variables of about mean 0 and variance 1, whose weights sum to 1.
 * The covariance that fills the missing cells is shrunk by the share `prior`
 * towards the identity. Writes the expected moments, which are not shrunk. The
 * iterations are E steps, and the optimality is the largest change that one
 * more would make. PQN_UNBOUNDED means that the covariance became singular. */
pqn_progress pqn_em(pqn_incomplete *rows, size_t p, double prior,
                    const pqn_control *control, double *mean, double *cov);

#endif
