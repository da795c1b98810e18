/* The entry points of fit_nnls() and pqn_nnls(). */
#include "model/nnls/nnls.h"

#include <math.h>

#include "bridge/entry.h"
#include "bridge/read_design.h"
#include "bridge/settings.h"
#include "linalg/vector.h"

/* Only the solver knows its workspace, and only R knows the user's limit. To
 * ask takes longer than a small fit, which is far below the default. */
static void check_memory(double bytes) {
  if (bytes < 1e6 && Rf_isNull(Rf_GetOption1(Rf_install("pqnewton.max_bytes"))))
    return;
  SEXP package = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("pqnewton"))));
  SEXP size = PROTECT(Rf_ScalarReal(bytes));
  Rf_eval(PROTECT(Rf_lang2(Rf_install("check_memory"), size)), package);
  UNPROTECT(4);
}

static pqn_nnls_problem read_problem(SEXP spec) {
  const pqn_design x = pqn_read_design(pqn_field(spec, "x"), "x");
  const pqn_design y = pqn_read_design(pqn_field(spec, "y"), "y");
  const bool gram = pqn_get_flag(spec, "gram");
  const size_t p = x.columns;
  const bool intercept = pqn_get_flag(spec, "intercept");
  if (x.rows == 0 || y.columns == 0 || y.rows != x.rows ||
      (intercept && p == 0) ||
      (gram && (x.rows != p || pqn_design_is_sparse(&y))))
    pqn_fail("The shapes of `x` and `y` do not match.");
  pqn_nnls_problem problem = {
      .x = x,
      .y = y,
      .gram = gram,
      .intercept = intercept,
      .incomplete = !gram && pqn_get_flag(spec, "incomplete"),
      .ridge = pqn_get_recycled(spec, "ridge", p),
      .lower = pqn_get_recycled(spec, "lower", p),
      .upper = pqn_get_recycled(spec, "upper", p),
      .start = pqn_get_optional_doubles(spec, "start", p * y.columns)};
  if (Rf_isMatrix(pqn_field(spec, "weights"))) {
    problem.each_weights = pqn_get_doubles(spec, "weights", x.rows * y.columns);
  } else {
    problem.weights = pqn_get_optional_doubles(spec, "weights", x.rows);
  }
  problem.least = pqn_get_optional_doubles(spec, "sum_range", 2 * y.columns);
  if (problem.least) {
    problem.most = problem.least + y.columns;
  } else {
    problem.least = problem.most =
        pqn_get_optional_doubles(spec, "total", y.columns);
  }
  return problem;
}

static void solve(const pqn_nnls_problem *problem, const pqn_control *control,
                  const pqn_nnls_result *result) {
  pqn_nnls_solve(problem, control, result);
  if (!pqn_all_finite(problem->x.columns * problem->y.columns,
                      result->coefficients))
    pqn_fail("The coefficients are too large for double precision; rescale "
             "`x`, `y` or the bounds.");
}

static void set_status(SEXP fit, size_t n, const pqn_status *status) {
  SEXP names = pqn_set(fit, "status", Rf_allocVector(STRSXP, (R_xlen_t)n));
  bool converged = true;
  for (size_t j = 0; j < n; j++) {
    const R_xlen_t at = (R_xlen_t)j;
    converged = converged && status[j] == PQN_CONVERGED;
    SET_STRING_ELT(names, at,
                   j > 0 && status[j] == status[j - 1]
                       ? STRING_ELT(names, at - 1)
                       : Rf_mkChar(pqn_status_name(status[j])));
  }
  pqn_set(fit, "converged", Rf_ScalarLogical(converged));
}

/* Are these a finite double matrix and a matching bare vector, which need no
 * further checks? In R, finding that out takes longer than a small fit. */
SEXP pqn_call_nnls_is_plain(SEXP x, SEXP y) {
  const bool shaped = TYPEOF(x) == REALSXP && TYPEOF(y) == REALSXP &&
                      !Rf_isObject(x) && !Rf_isObject(y) && Rf_isMatrix(x) &&
                      XLENGTH(x) > 0 && XLENGTH(y) == Rf_nrows(x) &&
                      !Rf_isArray(y) &&
                      Rf_isNull(Rf_getAttrib(y, R_NamesSymbol));
  return Rf_ScalarLogical(shaped &&
                          pqn_all_finite((size_t)XLENGTH(y), REAL_RO(y)) &&
                          pqn_all_finite((size_t)XLENGTH(x), REAL_RO(x)));
}

/* For each column of y, the rows that have a value and a positive weight.
 * `weights` is NULL, a vector, or a matrix shaped like y. */
SEXP pqn_call_nnls_counts(SEXP responses, SEXP weights) {
  const pqn_design y = pqn_read_design(responses, "y");
  const bool each = Rf_isMatrix(weights);
  const double *w =
      Rf_isNull(weights)
          ? pqn_filled(y.rows, 1)
          : pqn_as_doubles(weights, y.rows * (each ? y.columns : 1), "weights");
  SEXP counts = Rf_allocVector(INTSXP, (R_xlen_t)y.columns);
  int positive = 0;
  for (size_t j = 0; j < y.columns; j++, w += each ? y.rows : 0) {
    if (each || j == 0) {
      positive = 0;
      for (size_t i = 0; i < y.rows; i++) positive += w[i] > 0;
    }
    const pqn_column column = pqn_design_column(&y, j);
    int lacking = 0;
    for (size_t e = 0; e < column.count; e++)
      if (isnan(column.values[e]))
        lacking += w[column.rows ? (size_t)column.rows[e] : e] > 0;
    INTEGER(counts)[j] = positive - lacking;
  }
  return counts;
}

SEXP pqn_call_nnls(SEXP spec, SEXP settings) {
  const pqn_nnls_problem problem = read_problem(spec);
  const pqn_control control = pqn_read_control(settings);
  const size_t n = problem.x.rows, p = problem.x.columns;
  const size_t m = problem.y.columns;
  const bool several = pqn_get_flag(spec, "several");
  check_memory(pqn_nnls_bytes(&problem, control.threads) +
               sizeof(double) * (double)(p + 6) * (double)m);

  const char *names[] = {
      "coefficients", "residuals", "deviance",  "value",  "optimality",
      "iterations",   "status",    "converged", "solver", ""};
  SEXP fit = PROTECT(Rf_mkNamed(VECSXP, names));
  pqn_nnls_result result = {.status = PQN_ALLOC(pqn_status, m)};
  result.coefficients = several ? pqn_set_matrix(fit, "coefficients", p, m)
                                : pqn_set_vector(fit, "coefficients", p * m);
  if (!problem.gram) result.deviance = pqn_set_vector(fit, "deviance", m);
  /* For many responses, the memory for residuals would cost more than the fit.
   */
  if (!problem.gram && !several)
    result.residuals = pqn_set_vector(fit, "residuals", n * m);
  result.value = pqn_set_vector(fit, "value", m);
  result.optimality = pqn_set_vector(fit, "optimality", m);
  result.iterations = pqn_set_vector(fit, "iterations", m);
  solve(&problem, &control, &result);
  set_status(fit, m, result.status);
  pqn_set_solver(fit, control.routes);
  UNPROTECT(1);
  return fit;
}

/* The positions of the positive elements, or of the others, from 1. Like
 * nnls::nnls(), it gives logical(0) for none. */
static SEXP positions(size_t p, const double *b, bool positive) {
  R_xlen_t count = 0;
  for (size_t j = 0; j < p; j++) count += (b[j] > 0) == positive;
  if (count == 0) return Rf_allocVector(LGLSXP, 0);
  SEXP out = Rf_allocVector(INTSXP, count);
  int *next = INTEGER(out);
  for (size_t j = 0; j < p; j++)
    if ((b[j] > 0) == positive) *next++ = (int)j + 1;
  return out;
}

/* The result of pqn_nnls(), but for its class and row names. In R, making it
 * takes longer than a small fit. One that failed has the attribute `status`. */
SEXP pqn_call_nnls_drop_in(SEXP a, SEXP b, SEXP settings) {
  const pqn_design x = pqn_read_design(a, "A");
  const size_t n = x.rows, p = x.columns;
  const double *y = pqn_as_doubles(b, n, "b"), *zeros = pqn_zeros(p);
  const pqn_nnls_problem problem = {.x = x,
                                    .y = {.rows = n, .columns = 1, .values = y},
                                    .ridge = zeros,
                                    .lower = zeros,
                                    .upper = pqn_filled(p, R_PosInf)};
  const pqn_control control = pqn_read_control(settings);
  check_memory(pqn_nnls_bytes(&problem, 1));

  const char *names[] = {"x",       "deviance", "residuals", "fitted", "mode",
                         "passive", "bound",    "nsetp",     ""};
  SEXP fit = PROTECT(Rf_mkNamed(VECSXP, names));
  double value = 0, optimality = 0, iterations = 0;
  pqn_status status = PQN_RUNNING;
  pqn_nnls_result result = {.value = &value,
                            .optimality = &optimality,
                            .iterations = &iterations,
                            .status = &status};
  result.coefficients = pqn_set_vector(fit, "x", p);
  result.deviance = pqn_set_vector(fit, "deviance", 1);
  result.residuals = pqn_set_matrix(fit, "residuals", n, 1);
  solve(&problem, &control, &result);
  pqn_add_scaled(n, y, -1, result.residuals,
                 pqn_set_matrix(fit, "fitted", n, 1));
  pqn_set(fit, "mode", Rf_ScalarInteger(status == PQN_CONVERGED ? 1 : 3));
  pqn_set(fit, "bound", positions(p, result.coefficients, false));
  SEXP passive =
      pqn_set(fit, "passive", positions(p, result.coefficients, true));
  pqn_set(fit, "nsetp", Rf_ScalarInteger(Rf_length(passive)));
  if (status != PQN_CONVERGED) {
    SEXP name = PROTECT(Rf_mkString(pqn_status_name(status)));
    Rf_setAttrib(fit, Rf_install("status"), name);
    UNPROTECT(1);
  }
  UNPROTECT(1);
  return fit;
}
