/* Entry points for covariance matrices, and the loss that is made from one. */
#include "model/covariance.h"

#include "bridge/entry.h"
#include "bridge/values.h"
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
  pqn_covariance(n, p, pqn_as_doubles(x, n * p, "x"),
                 pqn_get_flag(settings, "standardize"), read_threads(settings),
                 REAL(out));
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
  pqn_rank_correlation(n, p, rank, pqn_get_flag(settings, "kendall"),
                       read_threads(settings), REAL(out));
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
