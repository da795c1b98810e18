/* Entry points for Gaussian rows with missing cells. */
#include "model/covariance/covariance.h"

#include "bridge/entry.h"
#include "bridge/settings.h"
#include "linalg/cross_products.h"

static pqn_design as_matrix(SEXP x) {
  const int *dim = pqn_as_ints(Rf_getAttrib(x, R_DimSymbol), 2, "dim");
  if (dim[0] < 1 || dim[1] < 1) pqn_fail("The matrix is empty.");
  const size_t n = (size_t)dim[0], p = (size_t)dim[1];
  return (pqn_design){
      .rows = n, .columns = p, .values = pqn_as_doubles(x, n * p, "x")};
}

/* A list of the matrix `x`, its rows' `weights`, and `threads`. */
static pqn_design read_matrix(SEXP rows) {
  return as_matrix(pqn_field(rows, "x"));
}

static pqn_incomplete *read_rows(SEXP rows, size_t *p) {
  const pqn_design x = read_matrix(rows);
  *p = x.columns;
  return pqn_incomplete_new(x.rows, x.columns, x.values,
                            pqn_get_doubles(rows, "weights", x.rows),
                            pqn_read_threads(rows));
}

/* x' diag(weights) x. If the list has a `center` and a `scale`, they apply to x
 * first, and its missing cells become zero. */
SEXP pqn_call_cross_products(SEXP rows) {
  pqn_design x = read_matrix(rows);
  const size_t n = x.rows, p = x.columns;
  const double *centre = pqn_get_optional_doubles(rows, "center", p);
  if (centre) {
    const double *scale = pqn_get_doubles(rows, "scale", p);
    double *z = PQN_ALLOC(double, n *p);
    for (size_t j = 0; j < p; j++)
      pqn_standardise_column(n, x.values + j * n, centre[j], scale[j],
                             z + j * n);
    x.values = z;
  }
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)p, (int)p));
  pqn_cross_products(&x, NULL, 0, p, pqn_get_doubles(rows, "weights", n),
                     REAL(out), p, pqn_read_threads(rows));
  UNPROTECT(1);
  return out;
}

/* The numbers of the `rows` that have missing cells, with like patterns
 * together, and the `count` of each one's. */
SEXP pqn_call_gap_rows(SEXP matrix) {
  const pqn_design x = as_matrix(matrix);
  size_t found;
  const pqn_incomplete_row *row =
      pqn_incomplete_rows(x.rows, x.columns, x.values, &found);
  const char *names[] = {"rows", "count", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  int *number =
      INTEGER(pqn_set(out, "rows", Rf_allocVector(INTSXP, (R_xlen_t)found)));
  int *count =
      INTEGER(pqn_set(out, "count", Rf_allocVector(INTSXP, (R_xlen_t)found)));
  for (size_t t = 0; t < found; t++) {
    number[t] = row[t].number + 1;
    count[t] = row[t].missing;
  }
  UNPROTECT(1);
  return out;
}

/* The `chosen` rows of `x`, less their `center` and over their `scale`, as the
 * columns of a matrix. */
SEXP pqn_call_standard_rows(SEXP rows, SEXP chosen) {
  const pqn_design x = read_matrix(rows);
  const size_t p = x.columns, count = (size_t)Rf_xlength(chosen);
  const int *number = pqn_as_ints(chosen, count, "chosen");
  const double *centre = pqn_get_doubles(rows, "center", p);
  const double *scale = pqn_get_doubles(rows, "scale", p);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)p, (int)count));
  double *z = REAL(out);
  for (size_t t = 0; t < count; t++, z += p) {
    if (number[t] < 1 || (size_t)number[t] > x.rows)
      pqn_fail("A row is out of range.");
    const double *row = x.values + number[t] - 1;
    for (size_t j = 0; j < p; j++)
      z[j] = (row[j * x.rows] - centre[j]) / scale[j];
    if (t % 64 == 63) pqn_poll();
  }
  UNPROTECT(1);
  return out;
}

/* `rows` also has the `prior`. */
SEXP pqn_call_em(SEXP rows, SEXP control) {
  size_t p;
  pqn_incomplete *data = read_rows(rows, &p);
  const pqn_control settings = pqn_read_control(control);
  const double prior = pqn_get_number(rows, "prior");
  if (!(prior >= 0 && prior < 1)) pqn_fail("`prior` is out of range.");
  const char *names[] = {"status", "iterations", "residual", "mean",
                         "cov",    "solver",     ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *mean = pqn_set_vector(out, "mean", p);
  double *cov = pqn_set_matrix(out, "cov", p, p);
  const pqn_progress result = pqn_em(data, p, prior, &settings, mean, cov);
  pqn_set_ending(out, &result);
  pqn_set_solver(out, settings.routes);
  pqn_set_number(out, "residual", result.optimality);
  if (result.status == PQN_UNBOUNDED) {
    pqn_set(out, "mean", R_NilValue);
    pqn_set(out, "cov", R_NilValue);
  }
  UNPROTECT(1);
  return out;
}

/* The `filled` rows and their expected `cov`, given their `precision`. */
SEXP pqn_call_fill_rows(SEXP rows) {
  size_t p;
  pqn_incomplete *data = read_rows(rows, &p);
  const char *names[] = {"filled", "cov", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *filled = pqn_set_matrix(out, "filled", read_matrix(rows).rows, p);
  pqn_incomplete_fill(data, pqn_get_doubles(rows, "precision", p * p), filled,
                      pqn_set_matrix(out, "cov", p, p));
  UNPROTECT(1);
  return out;
}
