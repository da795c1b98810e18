/* One reader for each kind of operator, and the entry point of project() and
 * prox(). */
#include "bridge/operators.h"

#include <math.h>
#include <string.h>

#include "bridge/entry.h"
#include "linalg/vector.h"
#include "operator/catalogue.h"

static pqn_operator read_kind(SEXP spec, size_t n);

static const double *optional(SEXP spec, const char *name, size_t n) {
  return Rf_isNull(pqn_field(spec, name)) ? NULL
                                          : pqn_get_recycled(spec, name, n);
}

/* Upper bounds come with lower bounds, or not at all. */
static const double *upper_for(const double *lower, SEXP spec, size_t n) {
  return lower ? pqn_get_recycled(spec, "upper", n) : NULL;
}

static pqn_norm_kind read_norm(SEXP spec) {
  const double norm = pqn_get_number(spec, "norm");
  return norm == 1 ? PQN_NORM_1 : norm == 2 ? PQN_NORM_2 : PQN_NORM_INF;
}

static pqn_groups read_groups(SEXP spec, size_t n) {
  return pqn_groups_from_labels(n, pqn_get_ints(spec, "groups", n),
                                pqn_get_size(spec, "n_groups"));
}

static pqn_operator read_separable(SEXP spec, size_t n) {
  const double *lower = optional(spec, "lower", n);
  const double *l1 = optional(spec, "l1", n);
  return pqn_elastic_net(n, l1, l1 ? optional(spec, "ridge", n) : NULL, lower,
                         upper_for(lower, spec, n));
}

static pqn_operator read_ball(SEXP spec, size_t n) {
  return pqn_ball(n, pqn_get_number(spec, "radius"), read_norm(spec));
}

static pqn_operator read_simplex(SEXP spec, size_t n) {
  return pqn_simplex(n, pqn_get_number(spec, "total"));
}

static pqn_operator read_plane(SEXP spec, size_t n) {
  const double *lower = optional(spec, "lower", n);
  return (pqn_get_flag(spec, "inequality") ? pqn_halfspace : pqn_hyperplane)(
      n, pqn_get_recycled(spec, "a", n), pqn_get_number(spec, "b"), lower,
      upper_for(lower, spec, n));
}

static pqn_operator read_group_ball(SEXP spec, size_t n) {
  const pqn_groups groups = read_groups(spec, n);
  return pqn_group_ball(groups, optional(spec, "weights", groups.count),
                        pqn_get_number(spec, "radius"), read_norm(spec));
}

static pqn_operator read_each_ball(SEXP spec, size_t n) {
  const pqn_groups groups = read_groups(spec, n);
  return pqn_each_ball(groups, pqn_get_recycled(spec, "radius", groups.count),
                       read_norm(spec));
}

static pqn_operator read_group_penalty(SEXP spec, size_t n) {
  const pqn_groups groups = read_groups(spec, n);
  return pqn_group_penalty(
      groups, pqn_get_recycled(spec, "lambda", groups.count), read_norm(spec));
}

static pqn_operator read_total_variation(SEXP spec, size_t n) {
  return pqn_total_variation(n, pqn_get_recycled(spec, "lambda", n - 1));
}

static pqn_operator read_chain(SEXP spec, size_t n) {
  return pqn_chain(read_kind(pqn_field(spec, "first"), n),
                   read_kind(pqn_field(spec, "second"), n));
}

static const struct {
  const char *kind;
  pqn_operator (*read)(SEXP spec, size_t n);
} readers[] = {
    {"separable", read_separable},
    {"ball", read_ball},
    {"simplex", read_simplex},
    {"plane", read_plane},
    {"group_ball", read_group_ball},
    {"each_ball", read_each_ball},
    {"group", read_group_penalty},
    {"tv", read_total_variation},
    {"custom", pqn_read_custom_operator},
    {"chain", read_chain},
};

static pqn_operator read_kind(SEXP spec, size_t n) {
  const char *kind = pqn_get_string(spec, "kind");
  if (n == 0) pqn_fail("An operator needs at least one variable.");
  for (size_t i = 0; i < sizeof readers / sizeof *readers; i++)
    if (strcmp(kind, readers[i].kind) == 0) return readers[i].read(spec, n);
  pqn_fail("There is no operator of kind \"%s\".", kind);
}

pqn_operator pqn_read_operator(SEXP spec, size_t n) {
  pqn_operator op = read_kind(spec, n);
  if (!op.lower) {
    op.lower = optional(spec, "lower", n);
    op.upper = upper_for(op.lower, spec, n);
  }
  return op;
}

/* The prox of `spec` at x, or NULL if x is not finite. */
SEXP pqn_call_prox(SEXP spec, SEXP x, SEXP step) {
  const size_t n = (size_t)Rf_xlength(x);
  const double *point = pqn_as_doubles(x, n, "x");
  if (!pqn_all_finite(n, point)) return R_NilValue;
  const pqn_operator op = read_kind(spec, n);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)n));
  op.prox(op.state, point, *pqn_as_doubles(step, 1, "step"), REAL(out));
  if (!pqn_all_finite(n, REAL(out)))
    pqn_fail("The result overflows; scale `x` down.");
  UNPROTECT(1);
  return out;
}
