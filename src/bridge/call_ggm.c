/* Entry points for Gaussian graphical models. */
#include <math.h>
#include <string.h>

#include "bridge/entry.h"
#include "bridge/settings.h"
#include "linalg/dense.h"
#include "model/ggm/ggm.h"

static const int *read_groups(SEXP spec, size_t p, size_t *count) {
  const int *labels = pqn_get_ints(spec, "group", p);
  int *group = PQN_ALLOC(int, p);
  bool *used = PQN_ALLOC_ZEROS(bool, p);
  for (size_t j = 0; j < p; j++) {
    if (labels[j] < 1 || (size_t)labels[j] > p)
      pqn_fail("`group` is out of range.");
    group[j] = labels[j] - 1;
    used[group[j]] = true;
    *count = pqn_max_size(*count, (size_t)labels[j]);
  }
  if (memchr(used, false, *count)) pqn_fail("`group` has an empty group.");
  return group;
}

static pqn_ggm read_model(SEXP spec) {
  const size_t p = pqn_get_size(spec, "p");
  if (p < 1 || p > INT_MAX) pqn_fail("`p` is out of range.");
  pqn_ggm model = {.p = p,
                   .cov = pqn_get_doubles(spec, "cov", p * p),
                   .penalize_diagonal =
                       pqn_get_flag(spec, "penalize_diagonal")};
  if (Rf_isNull(pqn_field(spec, "group"))) {
    model.weights = pqn_get_optional_doubles(spec, "weights", p * p);
  } else {
    model.group = read_groups(spec, p, &model.groups);
    model.weights =
        pqn_get_doubles(spec, "weights", model.groups * model.groups);
    model.max_norm = isinf(pqn_get_number(spec, "norm"));
  }
  return model;
}

/* A list of `diagonal`, and of `i`, `j` and `x` for the entries above it. */
static pqn_ggm_precision read_precision(SEXP list) {
  const size_t p = (size_t)Rf_xlength(pqn_field(list, "diagonal"));
  const size_t count = (size_t)Rf_xlength(pqn_field(list, "x"));
  const int *i = pqn_get_ints(list, "i", count);
  const int *j = pqn_get_ints(list, "j", count);
  const double *x = pqn_get_doubles(list, "x", count);
  const pqn_ggm_precision k = {
      p, pqn_clone(p, pqn_get_doubles(list, "diagonal", p)),
      PQN_ALLOC(pqn_ggm_edge, count), count, count};
  for (size_t e = 0; e < count; e++) {
    if (i[e] < 1 || i[e] >= j[e] || (size_t)j[e] > p)
      pqn_fail("The precision matrix has an entry out of range.");
    k.edge[e] = (pqn_ggm_edge){i[e] - 1, j[e] - 1, x[e]};
  }
  return k;
}

static SEXP new_precision(const pqn_ggm_precision *k) {
  const char *names[] = {"diagonal", "i", "j", "x", ""};
  const R_xlen_t count = (R_xlen_t)k->count;
  SEXP list = PROTECT(Rf_mkNamed(VECSXP, names));
  pqn_set(list, "diagonal", pqn_new_doubles(k->p, k->diagonal));
  int *i = INTEGER(pqn_set(list, "i", Rf_allocVector(INTSXP, count)));
  int *j = INTEGER(pqn_set(list, "j", Rf_allocVector(INTSXP, count)));
  double *x = pqn_set_vector(list, "x", k->count);
  for (size_t e = 0; e < k->count; e++) {
    i[e] = k->edge[e].row + 1;
    j[e] = k->edge[e].column + 1;
    x[e] = k->edge[e].value;
  }
  UNPROTECT(1);
  return list;
}

/* Passes a fit to the R function `visit`, which returns FALSE to stop. */
static bool hand_over(SEXP visit, const pqn_ggm *model, double lambda,
                      pqn_ggm_fit *fit) {
  const char *names[] = {"status", "iterations", "gap", "precision",
                         "trace",  "penalty",    ""};
  SEXP list = PROTECT(Rf_mkNamed(VECSXP, names));
  const bool solvable = fit->progress.status != PQN_UNBOUNDED;
  pqn_set_ending(list, &fit->progress);
  if (solvable) {
    pqn_ggm_precision *k = &fit->precision;
    pqn_ggm_sort_edges(k);
    pqn_set_number(list, "gap", fit->gap);
    pqn_set_number(list, "trace", pqn_ggm_trace(model, k));
    pqn_set_number(list, "penalty", pqn_ggm_penalty(model, lambda, k));
    pqn_set(list, "precision", new_precision(k));
  }
  const bool go_on = pqn_visit(visit, list);
  UNPROTECT(1);
  return go_on && solvable;
}

SEXP pqn_call_ggm_path(SEXP spec, SEXP lambda, SEXP control, SEXP visit) {
  const pqn_ggm model = read_model(spec);
  const pqn_control settings = pqn_read_control(control);
  const size_t count = (size_t)Rf_xlength(lambda);
  const double *path = pqn_as_doubles(lambda, count, "lambda");
  if (count == 0) pqn_fail("`lambda` is empty.");
  for (size_t t = 0; t < count; t++)
    if (!(path[t] >= 0 && path[t] < (t > 0 ? path[t - 1] : INFINITY)))
      pqn_fail("`lambda` must be finite, non-negative and decreasing.");
  pqn_ggm_task task = {.model = &model,
                       .control = &settings,
                       .least_lambda = path[count - 1],
                       .whole_dual =
                           strcmp(pqn_get_string(spec, "method"), "auto") != 0};
  if (task.whole_dual) task.method = pqn_read_method(spec);
  pqn_ggm_precision start;
  if (!Rf_isNull(pqn_field(spec, "start"))) {
    start = read_precision(pqn_field(spec, "start"));
    if (start.p != model.p) pqn_fail("`start` has the wrong size.");
    task.start = &start;
  }
  pqn_ggm_path *fits = pqn_ggm_new_path(&task);
  for (size_t t = 0; t < count; t++)
    if (!hand_over(visit, &model, path[t], pqn_ggm_solve(fits, path[t]))) break;
  return R_NilValue;
}

SEXP pqn_call_ggm_largest_lambda(SEXP spec) {
  const pqn_ggm model = read_model(spec);
  return Rf_ScalarReal(pqn_ggm_largest_lambda(&model));
}

SEXP pqn_call_ggm_logdet(SEXP precision) {
  const pqn_ggm_precision k = read_precision(precision);
  return Rf_ScalarReal(pqn_ggm_logdet(&k));
}

/* The dense inverse, or NULL if there is none. `component` numbers the
 * connected components from 1. */
SEXP pqn_call_ggm_inverse(SEXP precision, SEXP component) {
  const pqn_ggm_precision k = read_precision(precision);
  const int *label = pqn_as_ints(component, k.p, "component");
  for (size_t j = 0; j < k.p; j++)
    if (label[j] < 1 || (size_t)label[j] > k.p)
      pqn_fail("`component` is out of range.");
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)k.p, (int)k.p));
  const bool definite = pqn_ggm_invert(&k, label, REAL(out));
  UNPROTECT(1);
  return definite ? out : R_NilValue;
}

/* Is the square matrix positive definite once `ridge` is on its diagonal? */
SEXP pqn_call_is_definite(SEXP matrix, SEXP ridge) {
  const size_t p = (size_t)Rf_xlength(ridge);
  const double *added = pqn_as_doubles(ridge, p, "ridge");
  double *a = pqn_clone(p * p, pqn_as_doubles(matrix, p * p, "cov"));
  for (size_t j = 0; j < p; j++) a[j + j * p] += added[j];
  return Rf_ScalarLogical(pqn_cholesky(p, a, p));
}
