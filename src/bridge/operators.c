/* Terms as R's lists: the readers that operator/term.h asks for, the table of
 * kinds, and the entry point of project() and prox(). */
#include "bridge/operators.h"

#include <math.h>
#include <string.h>

#include "bridge/entry.h"
#include "linalg/pages.h"
#include "linalg/vector.h"
#include "operator/kinds.h"

size_t pqn_term_length(pqn_term term, const char *name) {
  return (size_t)Rf_xlength(pqn_field(term.fields, name));
}

double pqn_term_number(pqn_term term, const char *name) {
  return pqn_get_number(term.fields, name);
}

size_t pqn_term_size(pqn_term term, const char *name) {
  return pqn_get_size(term.fields, name);
}

bool pqn_term_flag(pqn_term term, const char *name) {
  return pqn_get_flag(term.fields, name);
}

bool pqn_term_equals(pqn_term term, const char *name, const char *string) {
  return strcmp(pqn_get_string(term.fields, name), string) == 0;
}

const double *pqn_term_doubles(pqn_term term, const char *name, size_t count) {
  return pqn_get_recycled(term.fields, name, count);
}

const int *pqn_term_ints(pqn_term term, const char *name, size_t count) {
  return pqn_get_ints(term.fields, name, count);
}

pqn_term pqn_term_part(pqn_term term, const char *name) {
  return (pqn_term){term.n, pqn_field(term.fields, name)};
}

pqn_term pqn_term_element(pqn_term term, const char *name, size_t k) {
  SEXP list = pqn_field(term.fields, name);
  if (TYPEOF(list) != VECSXP || k >= (size_t)XLENGTH(list))
    pqn_fail("`%s` must be a list of operators.", name);
  return (pqn_term){term.n, VECTOR_ELT(list, (R_xlen_t)k)};
}

void pqn_term_conflict(pqn_term term, size_t count, const size_t *rows) {
  SEXP numbers = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)count));
  for (size_t k = 0; k < count; k++) REAL(numbers)[k] = (double)rows[k] + 1;
  SEXP n = PROTECT(Rf_ScalarReal((double)term.n));
  SEXP package = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("pqnewton"))));
  SEXP call = Rf_lang4(Rf_install("abort_conflict"), term.fields, numbers, n);
  Rf_eval(PROTECT(call), package);
  pqn_fail_disjoint(); /* not reached, but the compiler cannot know */
}

#define KIND_ROW(kind) {#kind, pqn_build_##kind},

static const struct {
  const char *kind;
  pqn_operator (*build)(pqn_term term);
} kinds[] = {PQN_OPERATOR_KINDS(KIND_ROW)};

pqn_operator pqn_term_operator(pqn_term term) {
  const char *kind = pqn_get_string(term.fields, "kind");
  if (term.n == 0) pqn_fail("An operator needs at least one variable.");
  for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
    if (strcmp(kind, kinds[i].kind) == 0) return kinds[i].build(term);
  pqn_fail("There is no operator of kind \"%s\".", kind);
}

pqn_operator pqn_read_operator(SEXP spec, size_t n) {
  const pqn_term term = {n, spec};
  pqn_operator op = pqn_term_operator(term);
  if (!op.lower) {
    const pqn_term_box box = pqn_term_bounds(term);
    op.lower = box.lower;
    op.upper = box.upper;
  }
  return op;
}

static void apply_scaled(const pqn_operator *op, const double *x,
                         const double *steps, double *out) {
  if (!op->scaled_prox)
    pqn_fail("This operator cannot take a step for each coordinate.");
  for (size_t i = 0; i < op->n; i++)
    if (!(steps[i] > 0 && isfinite(steps[i])))
      pqn_fail("Each `step` must be positive and finite.");
  pqn_copy(op->n, x, out);
  op->scaled_prox(op->state, out, steps, out);
}

/* The prox of `spec` at x, or NULL if x is not finite. `step` is one number, or
 * is as long as x for the scaled prox. If it is a matrix, then x has a point
 * for each of its columns, and one operator takes them in turn as a solver's
 * does. */
SEXP pqn_call_prox(SEXP spec, SEXP x, SEXP step) {
  const size_t all = (size_t)Rf_xlength(x);
  const bool several = Rf_isMatrix(step);
  const size_t n = several ? (size_t)Rf_nrows(step) : all;
  const double *point = pqn_as_doubles(x, all, "x");
  if (!pqn_all_finite(all, point)) return R_NilValue;
  const pqn_operator op = pqn_term_operator((pqn_term){n, spec});
  SEXP out = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)all));
  pqn_expect_writes(REAL(out), all * sizeof(double));
  if (several || Rf_xlength(step) != 1) {
    const double *steps = pqn_as_doubles(step, all, "step");
    for (size_t at = 0; at < all; at += n)
      apply_scaled(&op, point + at, steps + at, REAL(out) + at);
  } else {
    op.prox(op.state, point, *pqn_as_doubles(step, 1, "step"), REAL(out));
  }
  if (!pqn_all_finite(all, REAL(out)))
    pqn_fail("The result overflows; scale `x` down.");
  UNPROTECT(1);
  return out;
}
