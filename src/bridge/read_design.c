/* Reads a double matrix or a dgCMatrix, and scans values for R's checks. */
#include "bridge/read_design.h"

#include "bridge/entry.h"
#include "linalg/vector.h"

static SEXP slot(SEXP x, const char *name) {
  return Rf_getAttrib(x, Rf_install(name));
}

static bool indices_are_valid(const pqn_design *x) {
  if (x->column_start[0] != 0) return false;
  for (size_t j = 0; j < x->columns; j++)
    if (x->column_start[j] > x->column_start[j + 1]) return false;
  for (size_t j = 0; j < x->columns; j++) {
    int last = -1;
    for (int e = x->column_start[j]; e < x->column_start[j + 1]; e++) {
      if (x->row_index[e] <= last) return false;
      last = x->row_index[e];
    }
    if (last >= (int)x->rows) return false;
  }
  return true;
}

static pqn_design read_sparse(SEXP x, const char *name) {
  const int *dim = pqn_as_ints(slot(x, "Dim"), 2, name);
  if (dim[0] >= 0 && dim[1] >= 0) {
    pqn_design out = {.rows = (size_t)dim[0], .columns = (size_t)dim[1]};
    out.column_start = pqn_as_ints(slot(x, "p"), out.columns + 1, name);
    const size_t entries = (size_t)out.column_start[out.columns];
    out.row_index = pqn_as_ints(slot(x, "i"), entries, name);
    out.values = pqn_as_doubles(slot(x, "x"), entries, name);
    if (indices_are_valid(&out)) return out;
  }
  pqn_fail("`%s` is a damaged sparse matrix; see validObject().", name);
}

pqn_design pqn_read_design(SEXP x, const char *name) {
  if (Rf_isS4(x) && Rf_inherits(x, "dgCMatrix")) return read_sparse(x, name);
  if (TYPEOF(x) != REALSXP || !Rf_isMatrix(x))
    pqn_fail("`%s` must be a double matrix or a dgCMatrix.", name);
  return (pqn_design){.rows = (size_t)Rf_nrows(x),
                      .columns = (size_t)Rf_ncols(x),
                      .values = REAL_RO(x)};
}

/* all(is.finite(x)) for doubles, in one pass and with no temporary. */
SEXP pqn_call_all_finite(SEXP x) {
  const size_t n = (size_t)Rf_xlength(x);
  return Rf_ScalarLogical(pqn_all_finite(n, pqn_as_doubles(x, n, "x")));
}

/* The largest absolute value, passing over NaN. */
SEXP pqn_call_max_abs(SEXP x) {
  const size_t n = (size_t)Rf_xlength(x);
  return Rf_ScalarReal(pqn_max_abs(n, pqn_as_doubles(x, n, "x")));
}
