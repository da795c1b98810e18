/* Entry points for Gaussian rows with missing cells. */
#include "model/covariance/covariance.h"

#include "bridge/entry.h"
#include "bridge/settings.h"
#include "linalg/cross_products.h"

/* A list of the matrix `x`, its rows' `weights`, and `threads`. */
static pqn_design read_matrix(SEXP rows) {
  SEXP x = pqn_field(rows, "x");
  const int *dim = pqn_as_ints(Rf_getAttrib(x, R_DimSymbol), 2, "dim");
  if (dim[0] < 1 || dim[1] < 1) pqn_fail("The matrix is empty.");
  const size_t n = (size_t)dim[0], p = (size_t)dim[1];
  return (pqn_design){
      .rows = n, .columns = p, .values = pqn_as_doubles(x, n * p, "x")};
}

static pqn_incomplete *read_rows(SEXP rows, size_t *p) {
  const pqn_design x = read_matrix(rows);
  *p = x.columns;
  return pqn_incomplete_new(x.rows, x.columns, x.values,
                            pqn_get_doubles(rows, "weights", x.rows),
                            pqn_read_threads(rows));
}

/* x' diag(weights) x, for rows with no gaps. */
SEXP pqn_call_cross_products(SEXP rows) {
  const pqn_design x = read_matrix(rows);
  const size_t p = x.columns;
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)p, (int)p));
  pqn_cross_products(&x, NULL, 0, p, pqn_get_doubles(rows, "weights", x.rows),
                     REAL(out), p, pqn_read_threads(rows));
  UNPROTECT(1);
  return out;
}

SEXP pqn_call_incomplete_correction(SEXP rows, SEXP precision) {
  size_t p;
  const pqn_incomplete *data = read_rows(rows, &p);
  return Rf_ScalarReal(
      pqn_incomplete_correction(data, pqn_as_doubles(precision, p * p, "k")));
}

/* `rows` also has the `prior`. */
SEXP pqn_call_em(SEXP rows, SEXP control) {
  size_t p;
  pqn_incomplete *data = read_rows(rows, &p);
  const pqn_control settings = pqn_read_control(control);
  const double prior = pqn_get_number(rows, "prior");
  if (!(prior >= 0 && prior < 1)) pqn_fail("`prior` is out of range.");
  const char *names[] = {"status", "iterations", "residual", "mean", "cov", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *mean = pqn_set_vector(out, "mean", p);
  double *cov = pqn_set_matrix(out, "cov", p, p);
  const pqn_progress result = pqn_em(data, p, prior, &settings, mean, cov);
  pqn_set_ending(out, &result);
  pqn_set_number(out, "residual", result.optimality);
  if (result.status == PQN_UNBOUNDED) {
    pqn_set(out, "mean", R_NilValue);
    pqn_set(out, "cov", R_NilValue);
  }
  UNPROTECT(1);
  return out;
}
