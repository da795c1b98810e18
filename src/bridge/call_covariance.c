/* Entry points for covariance matrices, and the loss that is made from one. */
#include "model/covariance/covariance.h"

#include <math.h>

#include "bridge/entry.h"
#include "bridge/read_pairs.h"
#include "bridge/values.h"
#include "linalg/pages.h"
#include "linalg/tasks.h"
#include "linalg/vector.h"
#include "loss/logdet.h"

static void read_shape(SEXP x, size_t *rows, size_t *columns) {
  const int *dim = pqn_as_ints(Rf_getAttrib(x, R_DimSymbol), 2, "dim");
  if (dim[0] < 1 || dim[1] < 1) pqn_fail("The matrix is empty.");
  *rows = (size_t)dim[0];
  *columns = (size_t)dim[1];
}

static const double *read_square(SEXP x, size_t *p) {
  size_t rows;
  read_shape(x, &rows, p);
  return pqn_as_doubles(x, *p * *p, "cov");
}

static int read_threads(SEXP settings) {
  return (int)pqn_min_size(pqn_get_size(settings, "threads"), 1024);
}

SEXP pqn_call_covariance(SEXP x, SEXP settings) {
  size_t n, p;
  read_shape(x, &n, &p);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)p, (int)p));
  pqn_expect_writes(REAL(out), p * p * sizeof(double));
  pqn_covariance(
      n, p, pqn_as_doubles(x, n * p, "x"), pqn_read_row_weights(settings, n),
      pqn_get_flag(settings, "standardize"), read_threads(settings), REAL(out));
  UNPROTECT(1);
  return out;
}

typedef struct {
  pqn_by_products extra;
  size_t n, p;
  const double *x, *weights;
  double *cov;
  int threads;
  bool standardize;
} one_pass;

static void run_one_pass(void *state, size_t task) {
  const one_pass *job = state;
  (void)task;
  pqn_covariance_with(&job->extra, job->n, job->p, job->x, job->weights,
                      job->standardize, job->threads, job->cov);
}

/* A list of `cov`, of what pqn_call_column_moments() gives, and of the mean
 * `products` of the centred rows, from one pass over a resample. */
SEXP pqn_call_covariance_and_moments(SEXP x, SEXP settings) {
  size_t n, p;
  read_shape(x, &n, &p);
  const double *weights = pqn_read_row_weights(settings, n);
  const double total = weights ? pqn_sum(n, weights) : (double)n;
  const char *names[] = {"cov", "mean", "sd", "lost", "products", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *lost = pqn_set_vector(out, "lost", p);
  const pqn_by_products extra = {pqn_set_vector(out, "mean", p),
                                 pqn_set_vector(out, "sd", p), lost,
                                 pqn_set_matrix(out, "products", p, p)};
  double *cov = pqn_set_matrix(out, "cov", p, p);
  one_pass job = {extra,
                  n,
                  p,
                  pqn_as_doubles(x, n * p, "x"),
                  weights,
                  cov,
                  read_threads(settings),
                  pqn_get_flag(settings, "standardize")};
  pqn_run_apart(&(pqn_tasks){1, &job, .advance = run_one_pass}, 1);
  pqn_scale(p * p, 1 / total, extra.products, extra.products);
  for (size_t j = 0; j < p; j++) lost[j] = pqn_max(1 - lost[j] / total, 0);
  UNPROTECT(1);
  return out;
}

SEXP pqn_call_column_moments(SEXP x, SEXP settings) {
  size_t n, p;
  read_shape(x, &n, &p);
  const double *values = pqn_as_doubles(x, n * p, "x");
  const double *weights = pqn_read_row_weights(settings, n);
  const double total = weights ? pqn_sum(n, weights) : (double)n;
  const char *names[] = {"mean", "sd", "lost", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *mean = pqn_set_vector(out, "mean", p);
  double *sd = pqn_set_vector(out, "sd", p);
  double *lost = pqn_set_vector(out, "lost", p), *z = PQN_ALLOC(double, n);
  double *root = weights ? PQN_ALLOC(double, n) : NULL;
  for (size_t i = 0; root && i < n; i++) root[i] = sqrt(weights[i]);
  for (size_t j = 0; j < p; j++) {
    const pqn_centring c = pqn_centre_column(n, values + j * n, weights, z);
    for (size_t i = 0; root && i < n; i++) z[i] *= root[i];
    mean[j] = c.mean;
    sd[j] = pqn_norm(n, z) / sqrt(c.mass);
    lost[j] = c.missing > 0 ? 1 - c.mass / total : 0;
  }
  UNPROTECT(1);
  return out;
}

SEXP pqn_call_rank_correlation(SEXP ranks, SEXP settings) {
  size_t n, p;
  read_shape(ranks, &n, &p);
  const int *rank = pqn_as_ints(ranks, n * p, "ranks");
  for (size_t t = 0; t < n * p; t++)
    if (rank[t] < 0 || (size_t)rank[t] > n) pqn_fail("A rank is out of range.");
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)p, (int)p));
  pqn_rank_correlation(n, p, rank, pqn_read_row_weights(settings, n),
                       pqn_get_flag(settings, "kendall"),
                       read_threads(settings), REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP pqn_call_polychoric(SEXP x, SEXP settings) {
  size_t n, p;
  read_shape(x, &n, &p);
  const double observations = pqn_get_number(settings, "observations");
  if (!(observations > 0)) pqn_fail("`observations` must be positive.");
  const int *ordinal = pqn_get_ints(settings, "ordinal", p);
  for (size_t j = 0; j < p; j++)
    if (ordinal[j] != 0 && ordinal[j] != 1)
      pqn_fail("`ordinal` must be TRUE or FALSE for each column.");
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)p, (int)p));
  pqn_polychoric(n, p, pqn_as_doubles(x, n * p, "x"),
                 pqn_read_row_weights(settings, n), ordinal, observations,
                 read_threads(settings), REAL(out));
  UNPROTECT(1);
  return out;
}

/* `settings` has the other fields of pqn_influence_data. */
SEXP pqn_call_influence(SEXP x, SEXP settings) {
  size_t n, p;
  read_shape(x, &n, &p);
  if (p > 1 << 15) pqn_fail("The matrix has too many columns.");
  pqn_influence_data data = {
      pqn_as_doubles(x, n * p, "x"),
      pqn_get_doubles(settings, "weights", n),
      pqn_get_doubles(settings, "cor", p * p),
      pqn_get_doubles(settings, "overlap", p * p),
      .categories = pqn_get_optional_doubles(settings, "categories", n * p),
      .em_values = pqn_get_optional_doubles(settings, "em_values", n * p),
      .scale = pqn_get_doubles(settings, "scale", n)};
  if (data.em_values) {
    data.em_cor = pqn_get_doubles(settings, "em_cor", p * p);
    data.kept = pqn_get_doubles(settings, "kept", p);
  }
  if (data.categories) data.ordinal = pqn_get_ints(settings, "ordinal", p);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)n, (int)(p * (p - 1) / 2)));
  pqn_influence(n, p, &data, REAL(out));
  UNPROTECT(1);
  return out;
}

/* The relative asymmetry, and the position at which it is greatest. */
SEXP pqn_call_asymmetry(SEXP a, SEXP scale) {
  size_t p, where = 0;
  const double *values = read_square(a, &p);
  const double worst =
      pqn_asymmetry(p, values, pqn_as_doubles(scale, p, "scale"), &where);
  return pqn_new_doubles(2, (double[]){worst, (double)where + 1});
}

SEXP pqn_call_symmetrise(SEXP a) {
  size_t p;
  const double *values = read_square(a, &p);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)p, (int)p));
  pqn_symmetrise(p, values, REAL(out));
  UNPROTECT(1);
  return out;
}

pqn_loss pqn_read_logdet_loss(SEXP spec) {
  size_t p;
  const double *cov = read_square(pqn_field(spec, "cov"), &p);
  return pqn_logdet_loss(p, cov);
}

/* For each column of a matrix, or for a vector: NULL if it has more than `most`
 * distinct values; or else a matrix of them in order, and of their weights. */
SEXP pqn_call_few_values(SEXP x, SEXP settings) {
  const size_t n = (size_t)Rf_nrows(x), p = (size_t)Rf_ncols(x);
  const size_t most = pqn_get_size(settings, "most");
  const double *cells = pqn_as_doubles(x, n * p, "x");
  const double *weights = pqn_get_optional_doubles(settings, "weights", n);
  double *values = PQN_ALLOC(double, most), *mass = PQN_ALLOC(double, most);
  SEXP out = PROTECT(Rf_allocVector(VECSXP, (R_xlen_t)p));
  for (size_t j = 0; j < p; j++) {
    const size_t count =
        pqn_tally(n, cells + j * n, weights, most, values, mass);
    if (j % 64 == 63) pqn_poll();
    if (count > most) continue;
    double *table = REAL(SET_VECTOR_ELT(
        out, (R_xlen_t)j, Rf_allocMatrix(REALSXP, (int)count, 2)));
    pqn_copy(count, values, table);
    pqn_copy(count, mass, table + count);
  }
  UNPROTECT(1);
  return out;
}

/* A matrix of each column's least and greatest value. */
SEXP pqn_call_column_ranges(SEXP x) {
  const size_t n = (size_t)Rf_nrows(x), p = (size_t)Rf_ncols(x);
  const double *cells = pqn_as_doubles(x, n * p, "x");
  SEXP out = Rf_allocMatrix(REALSXP, 2, (int)p);
  for (size_t j = 0; j < p; j++)
    pqn_column_range(n, cells + j * n, REAL(out) + 2 * j);
  return out;
}
