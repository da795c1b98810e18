/* One reader for each kind of operator, and the entry point of project() and
 * prox(). */
#include "bridge/operators.h"

#include <math.h>
#include <string.h>

#include "bridge/entry.h"
#include "linalg/pages.h"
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

/* A term's own bounds are the simplices'. Tighter ones come as its `box`. */
static pqn_operator read_simplices(SEXP spec, size_t n) {
  const pqn_groups groups = read_groups(spec, n);
  SEXP box = pqn_field(spec, "box");
  const double *lower = Rf_isNull(box) ? NULL : optional(box, "lower", n);
  return pqn_simplices(groups, pqn_get_recycled(spec, "total", groups.count),
                       lower, upper_for(lower, box, n));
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

static pqn_operator read_affine(SEXP spec, size_t n) {
  const size_t rank = (size_t)Rf_xlength(pqn_field(spec, "level"));
  return pqn_affine(n, rank, pqn_get_doubles(spec, "basis", n * rank),
                    pqn_get_doubles(spec, "level", rank),
                    !Rf_isNull(pqn_field(spec, "scaled")));
}

static pqn_operator read_cone(SEXP spec, size_t n) {
  return pqn_second_order_cone(read_groups(spec, n));
}

static size_t read_rows(SEXP spec, size_t n, bool square) {
  const size_t rows = pqn_get_size(spec, "rows");
  if (rows == 0 || n % rows != 0 || (square && n / rows != rows))
    pqn_fail("`rows` does not fit the number of variables.");
  return rows;
}

static pqn_operator read_semidefinite(SEXP spec, size_t n) {
  return pqn_semidefinite(read_rows(spec, n, true));
}

static pqn_operator read_nuclear(SEXP spec, size_t n) {
  const size_t rows = read_rows(spec, n, false);
  return pqn_nuclear(rows, n / rows, pqn_get_number(spec, "lambda"));
}

static pqn_operator read_monotone(SEXP spec, size_t n) {
  return pqn_monotone(n, pqn_get_flag(spec, "decreasing"));
}

static pqn_operator read_multiplier(SEXP spec, size_t n) {
  const pqn_operator inner = read_kind(pqn_field(spec, "inner"), n);
  SEXP by = pqn_field(spec, "by");
  if (strcmp(pqn_get_string(by, "kind"), "ball") == 0)
    return pqn_add_ball(inner, pqn_get_number(by, "radius"), read_norm(by));
  return pqn_add_plane(inner, pqn_get_recycled(by, "a", n),
                       pqn_get_number(by, "b"), pqn_get_flag(by, "inequality"));
}

static pqn_operator read_dykstra(SEXP spec, size_t n) {
  SEXP list = pqn_field(spec, "parts");
  if (TYPEOF(list) != VECSXP || XLENGTH(list) == 0)
    pqn_fail("`parts` must be a list of operators.");
  const size_t count = (size_t)XLENGTH(list);
  pqn_operator *parts = PQN_ALLOC(pqn_operator, count);
  for (size_t k = 0; k < count; k++)
    parts[k] = read_kind(VECTOR_ELT(list, (R_xlen_t)k), n);
  return pqn_dykstra(count, parts);
}

static pqn_operator read_chain(SEXP spec, size_t n) {
  const char *form = pqn_get_string(spec, "form");
  const pqn_chain_kind kind =
      strcmp(form, "shrink_first") == 0 ? PQN_CHAIN_SHRINK_FIRST
      : strcmp(form, "clip_last") == 0  ? PQN_CHAIN_CLIP_LAST
                                        : PQN_CHAIN_PLAIN;
  return pqn_chain(read_kind(pqn_field(spec, "first"), n),
                   read_kind(pqn_field(spec, "second"), n), kind,
                   pqn_get_number(spec, "damping"));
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
    {"affine", read_affine},
    {"soc", read_cone},
    {"psd", read_semidefinite},
    {"nuclear", read_nuclear},
    {"monotone", read_monotone},
    {"multiplier", read_multiplier},
    {"dykstra", read_dykstra},
    {"custom", pqn_read_custom_operator},
    {"chain", read_chain},
    {"simplices", read_simplices},
    {"polyhedron", pqn_read_polyhedron},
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
  const pqn_operator op = read_kind(spec, n);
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
