/* The entry point of fit_lasso(). */
#include "model/lasso/lasso.h"

#include <string.h>

#include "bridge/entry.h"
#include "bridge/read_design.h"
#include "bridge/settings.h"
#include "linalg/vector.h"
#include "loss/families.h"

#define RETURN_IF_NAMED(family)                                                \
  if (strcmp(name, #family) == 0) return pqn_##family##_family();

static pqn_family find_family(const char *name) {
  PQN_FAMILIES(RETURN_IF_NAMED)
  pqn_fail("`family` is not one that the package knows.");
}

static pqn_lasso_problem read_problem(SEXP spec) {
  const pqn_design x = pqn_read_design(pqn_field(spec, "x"), "x");
  const size_t groups = (size_t)Rf_xlength(pqn_field(spec, "penalty"));
  const bool all = Rf_isNull(pqn_field(spec, "rows"));
  const size_t n = all ? x.rows : (size_t)Rf_xlength(pqn_field(spec, "rows"));
  const int *rows = all ? NULL : pqn_get_ints(spec, "rows", n);
  if (n == 0 || groups > x.columns) pqn_fail("`x` is too small.");
  for (size_t i = 0; rows && i < n; i++)
    if (rows[i] <= (i > 0 ? rows[i - 1] : 0) || (size_t)rows[i] > x.rows)
      pqn_fail("`rows` must rise, within `x`.");
  return (pqn_lasso_problem){
      .x = x,
      .n = n,
      .rows = rows,
      .y = pqn_get_doubles(spec, "y", n),
      .weights = pqn_get_doubles(spec, "weights", n),
      .groups = pqn_groups_from_labels(
          x.columns, pqn_get_ints(spec, "labels", x.columns), groups),
      .penalty = pqn_get_doubles(spec, "penalty", groups),
      .lower = pqn_get_recycled(spec, "lower", x.columns),
      .upper = pqn_get_recycled(spec, "upper", x.columns),
      .offset = pqn_get_optional_doubles(spec, "offset", n),
      .alpha = pqn_get_number(spec, "alpha"),
      .family = find_family(pqn_get_string(spec, "family")),
      .intercept = pqn_get_flag(spec, "intercept"),
      .standardize = pqn_get_flag(spec, "standardize")};
}

/* An automatic path ends once the fit is all but perfect, or has stopped
 * improving; the thresholds are glmnet's. */
static bool is_saturated(const pqn_family *family, double first,
                         double previous, double loss, size_t k) {
  const double whole = family->quadratic ? first - loss : first;
  return k >= 4 && (loss < 1e-3 * first || previous - loss < 1e-5 * whole);
}

static SEXP new_solution(const pqn_lasso *lasso,
                         const pqn_lasso_problem *problem, double lambda,
                         const pqn_progress *progress,
                         const pqn_routes *routes) {
  const char *names[] = {
      "lambda",     "intercept",  "columns", "values", "loss", "objective",
      "optimality", "iterations", "status",  "solver", ""};
  const void *mark = pqn_mark();
  int *columns = PQN_ALLOC(int, problem->x.columns);
  double *values = PQN_ALLOC(double, problem->x.columns), intercept = 0;
  const size_t count =
      pqn_lasso_coefficients(lasso, problem, columns, values, &intercept);
  for (size_t i = 0; i < count; i++) columns[i]++;
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  pqn_set_number(out, "lambda", lambda);
  pqn_set_number(out, "intercept", intercept);
  pqn_set(out, "columns", pqn_new_ints(count, columns));
  pqn_set(out, "values", pqn_new_doubles(count, values));
  pqn_set_number(out, "loss", pqn_lasso_loss(lasso));
  pqn_set_number(out, "objective", progress->value);
  pqn_set_number(out, "optimality", progress->optimality);
  pqn_set_ending(out, progress);
  pqn_set_solver(out, routes);
  pqn_release(mark);
  UNPROTECT(1);
  return out;
}

/* Returns a list with one solution for each penalty that was fitted. If
 * `spec$automatic`, the penalties are shares of the largest useful one. `visit`
 * is an R function to call with each, which may return TRUE to end the path. */
SEXP pqn_call_fit_lasso(SEXP spec, SEXP settings, SEXP visit) {
  const pqn_lasso_problem problem = read_problem(spec);
  const size_t length = (size_t)Rf_xlength(pqn_field(spec, "lambda"));
  const double *lambda = pqn_get_doubles(spec, "lambda", length);
  const bool automatic = pqn_get_flag(spec, "automatic");
  const pqn_control control = pqn_read_control(settings);
  pqn_lasso *lasso = pqn_new_lasso(&problem, length, &control);
  const double largest = pqn_lasso_largest(lasso),
               first = pqn_lasso_loss(lasso);
  const double unit = automatic && largest > 0 ? largest : 1;

  SEXP path = PROTECT(Rf_allocVector(VECSXP, (R_xlen_t)length));
  size_t done = 0;
  for (bool ended = false; done < length && !ended; done++) {
    const double previous = pqn_lasso_loss(lasso),
                 penalty = unit * lambda[done];
    const pqn_progress progress = pqn_lasso_fit(lasso, penalty);
    SET_VECTOR_ELT(
        path, (R_xlen_t)done,
        new_solution(lasso, &problem, penalty, &progress, control.routes));
    const bool enough = pqn_visit(visit, VECTOR_ELT(path, (R_xlen_t)done));
    const bool halted =
        progress.status == PQN_STOPPED || progress.status == PQN_MAX_TIME;
    ended = automatic && (largest == 0 || enough || halted ||
                          is_saturated(&problem.family, first, previous,
                                       pqn_lasso_loss(lasso), done));
  }
  path = Rf_xlengthgets(path, (R_xlen_t)done);
  UNPROTECT(1);
  return path;
}

/* The weighted loss of each fit of a path on some rows. `spec` has their `x`,
 * `y`, `weights` and `offset`, and the `family`. */
SEXP pqn_call_lasso_losses(SEXP spec, SEXP intercepts, SEXP beta) {
  const pqn_design x = pqn_read_design(pqn_field(spec, "x"), "x");
  const pqn_family family = find_family(pqn_get_string(spec, "family"));
  const size_t n = x.rows, length = (size_t)Rf_xlength(intercepts);
  const double *y = pqn_get_doubles(spec, "y", n);
  const double *weights = pqn_get_doubles(spec, "weights", n);
  const double *offset = pqn_get_optional_doubles(spec, "offset", n);
  const double *b0 = pqn_as_doubles(intercepts, length, "intercepts");
  const double *b = pqn_as_doubles(beta, length * x.columns, "beta");
  double *eta = PQN_ALLOC(double, n), *losses = PQN_ALLOC(double, length);
  for (size_t k = 0; k < length; k++) {
    pqn_fill(n, b0[k], eta);
    if (offset) pqn_add_scaled(n, eta, 1, offset, eta);
    pqn_design_add(&x, NULL, x.columns, b + k * x.columns, eta, 1);
    losses[k] = family.rows(n, eta, y, weights, eta, NULL);
    pqn_poll();
  }
  return pqn_new_doubles(length, losses);
}
