/* Passes over lists, which in R would take longer than a small fit does. */
#include <string.h>

#include "bridge/entry.h"
#include "bridge/values.h"

static R_xlen_t list_length(SEXP list) {
  if (TYPEOF(list) != VECSXP) pqn_fail("A list is needed.");
  return XLENGTH(list);
}

/* The field called `name` of each of some lists, as a list. */
SEXP pqn_call_fields(SEXP lists, SEXP name) {
  const R_xlen_t count = list_length(lists);
  if (!Rf_isString(name) || XLENGTH(name) != 1)
    pqn_fail("`name` must be one string.");
  const char *wanted = CHAR(STRING_ELT(name, 0));
  SEXP out = PROTECT(Rf_allocVector(VECSXP, count));
  SEXP known = NULL; /* the names that `at` is for, which lists often share */
  for (R_xlen_t t = 0, at = -1; t < count; t++) {
    SEXP list = VECTOR_ELT(lists, t);
    if (TYPEOF(list) != VECSXP) pqn_fail("A list is needed.");
    SEXP names = Rf_getAttrib(list, R_NamesSymbol);
    if (names != known) at = pqn_position(list, wanted);
    known = names;
    if (at < 0) pqn_fail("A list lacks `%s`.", wanted);
    SET_VECTOR_ELT(out, t, VECTOR_ELT(list, at));
  }
  UNPROTECT(1);
  return out;
}

static bool is_plain_column(SEXP column, R_xlen_t rows) {
  const int type = TYPEOF(column);
  return (type == REALSXP || type == INTSXP || type == LGLSXP) &&
         XLENGTH(column) == rows && !Rf_isObject(column) &&
         Rf_isNull(Rf_getAttrib(column, R_DimSymbol));
}

static void copy_column(SEXP column, size_t n, double *out) {
  if (TYPEOF(column) == REALSXP) {
    memcpy(out, REAL_RO(column), n * sizeof *out);
    return;
  }
  const int *x = Rf_isLogical(column) ? LOGICAL_RO(column) : INTEGER_RO(column);
  const int absent = NA_INTEGER;
  const double missing = NA_REAL;
  for (size_t i = 0; i < n; i++) out[i] = x[i] == absent ? missing : x[i];
}

static bool is_plain_frame(SEXP frame) {
  const R_xlen_t p = TYPEOF(frame) == VECSXP ? XLENGTH(frame) : 0;
  const R_xlen_t n = Rf_xlength(Rf_getAttrib(frame, R_RowNamesSymbol));
  bool plain = n > 0 && n <= INT_MAX && p > 0 && p <= INT_MAX &&
               Rf_inherits(frame, "data.frame");
  for (R_xlen_t j = 0; plain && j < p; j++)
    plain = is_plain_column(VECTOR_ELT(frame, j), n);
  return plain;
}

/* Is it a data frame, not empty, of numbers or logicals that have no class? */
SEXP pqn_call_is_plain_frame(SEXP frame) {
  return Rf_ScalarLogical(is_plain_frame(frame));
}

/* Such a frame as a double matrix. */
SEXP pqn_call_frame_values(SEXP frame) {
  if (!is_plain_frame(frame)) pqn_fail("A data frame of numbers is needed.");
  const size_t n = (size_t)XLENGTH(VECTOR_ELT(frame, 0));
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)n, LENGTH(frame)));
  for (R_xlen_t j = 0; j < XLENGTH(frame); j++) {
    copy_column(VECTOR_ELT(frame, j), n, REAL(out) + (size_t)j * n);
    if (j % 64 == 63) pqn_poll();
  }
  UNPROTECT(1);
  return out;
}

/* Some rows of a double matrix, numbered from 1. R's own subsetting takes
 * several times as long, and every resample needs this. */
SEXP pqn_call_matrix_rows(SEXP matrix, SEXP rows) {
  const size_t n = (size_t)Rf_nrows(matrix), p = (size_t)Rf_ncols(matrix);
  const size_t count = (size_t)Rf_xlength(rows);
  const double *x = pqn_as_doubles(matrix, n * p, "x");
  const int *row = pqn_as_ints(rows, count, "rows");
  for (size_t i = 0; i < count; i++)
    if (row[i] < 1 || (size_t)row[i] > n) pqn_fail("A row is out of range.");
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, (int)count, (int)p));
  double *out = REAL(result);
  for (size_t j = 0; j < p; j++, x += n, out += count) {
    for (size_t i = 0; i < count; i++) out[i] = x[row[i] - 1];
    if (j % 64 == 63) pqn_poll();
  }
  UNPROTECT(1);
  return result;
}

/* It reorders x. */
static double quantile(int n, double *x, double share) {
  const double rank = pqn_clip(share * (n + 1), 1, n) - 1;
  const int below = (int)rank;
  Rf_rPsort(x, n, below);
  double above = below + 1 < n ? x[below + 1] : x[below];
  for (int i = below + 2; i < n; i++) above = pqn_min(above, x[i]);
  return x[below] + (rank - below) * (above - x[below]);
}

/* Some quantiles of each column of a matrix, without its missing values. They
 * are of type 6 in R's quantile(), which takes far longer for many columns. */
SEXP pqn_call_column_quantiles(SEXP matrix, SEXP shares) {
  const size_t n = (size_t)Rf_nrows(matrix), p = (size_t)Rf_ncols(matrix);
  const size_t count = (size_t)Rf_xlength(shares);
  const double *x = pqn_as_doubles(matrix, n * p, "x");
  const double *share = pqn_as_doubles(shares, count, "shares");
  double *column = PQN_ALLOC(double, n);
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, (int)count, (int)p));
  double *out = REAL(result);
  for (size_t j = 0; j < p; j++, x += n) {
    int size = 0;
    for (size_t i = 0; i < n; i++)
      if (!ISNAN(x[i])) column[size++] = x[i];
    for (size_t k = 0; k < count; k++)
      *out++ = size > 0 ? quantile(size, column, share[k]) : NA_REAL;
    if (j % 64 == 63) pqn_poll();
  }
  UNPROTECT(1);
  return result;
}
