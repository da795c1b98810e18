/* Reads a polyhedron's rows, and has R name those that are in conflict. */
#include <limits.h>

#include "bridge/operators.h"
#include "operator/catalogue.h"

typedef struct {
  SEXP spec;
  size_t n;
} term;

static void report(void *state, size_t count, const size_t *rows) {
  const term *s = state;
  SEXP numbers = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)count));
  for (size_t k = 0; k < count; k++) REAL(numbers)[k] = (double)rows[k] + 1;
  SEXP n = PROTECT(Rf_ScalarReal((double)s->n));
  SEXP package = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("pqnewton"))));
  Rf_eval(PROTECT(Rf_lang4(Rf_install("abort_conflict"), s->spec, numbers, n)),
          package);
  UNPROTECT(5);
}

static pqn_design read_normals(SEXP spec, size_t n, size_t m) {
  const int *counts = pqn_get_ints(spec, "counts", m);
  int *start = PQN_ALLOC(int, m + 1);
  start[0] = 0;
  for (size_t i = 0; i < m; i++) {
    if (counts[i] < 0 || counts[i] > INT_MAX - start[i])
      pqn_fail("`A` is damaged, or has too many non-zero entries.");
    start[i + 1] = start[i] + counts[i];
  }
  const size_t entries = (size_t)start[m];
  const int *columns = pqn_get_ints(spec, "columns", entries);
  int *index = PQN_ALLOC(int, entries);
  for (size_t i = 0; i < m; i++)
    for (int e = start[i], last = 0; e < start[i + 1]; last = columns[e++]) {
      if (columns[e] <= last || (size_t)columns[e] > n)
        pqn_fail("`A` is damaged: its columns are out of range or order.");
      index[e] = columns[e] - 1;
    }
  return (pqn_design){n, m, pqn_get_doubles(spec, "values", entries), index,
                      start};
}

pqn_operator pqn_read_polyhedron(SEXP spec, size_t n) {
  const size_t m = (size_t)Rf_xlength(pqn_field(spec, "b"));
  const pqn_design normals = read_normals(spec, n, m);
  const bool bounded = !Rf_isNull(pqn_field(spec, "lower"));
  term *s = PQN_ALLOC(term, 1);
  *s = (term){spec, n};
  return pqn_polyhedron(&normals, pqn_get_doubles(spec, "b", m),
                        bounded ? pqn_get_recycled(spec, "lower", n) : NULL,
                        bounded ? pqn_get_recycled(spec, "upper", n) : NULL,
                        (pqn_conflict){report, s});
}
