/* The entry points of fit_nnls(). */
#include "model/nnls/nnls.h"

#include "bridge/entry.h"
#include "bridge/read_design.h"
#include "bridge/settings.h"
#include "linalg/vector.h"

/* Only the solver knows its workspace, and only R knows the user's limit. */
static void check_memory(double bytes) {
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
  if (x.rows == 0 || p == 0 || y.columns == 0 || y.rows != x.rows ||
      pqn_design_is_sparse(&y) || (gram && x.rows != p))
    pqn_fail("The shapes of `x` and `y` do not match.");
  return (pqn_nnls_problem){
      .x = x,
      .y = y.values,
      .responses = y.columns,
      .gram = gram,
      .intercept = pqn_get_flag(spec, "intercept"),
      .weights = pqn_get_optional_doubles(spec, "weights", x.rows),
      .ridge = pqn_get_recycled(spec, "ridge", p),
      .lower = pqn_get_recycled(spec, "lower", p),
      .upper = pqn_get_recycled(spec, "upper", p),
      .total = pqn_get_optional_doubles(spec, "total", y.columns),
      .start = pqn_get_optional_doubles(spec, "start", p * y.columns)};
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

SEXP pqn_call_nnls(SEXP spec, SEXP settings) {
  const pqn_nnls_problem problem = read_problem(spec);
  const pqn_control control = pqn_read_control(settings);
  const size_t n = problem.x.rows, p = problem.x.columns;
  const size_t m = problem.responses;
  const bool several = pqn_get_flag(spec, "several");
  check_memory(pqn_nnls_bytes(&problem, control.threads) +
               sizeof(double) * (double)(p + 6) * (double)m);

  const char *names[] = {"coefficients", "residuals",  "deviance",
                         "value",        "optimality", "iterations",
                         "status",       "converged",  ""};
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
  pqn_nnls_solve(&problem, &control, &result);
  if (!pqn_all_finite(p * m, result.coefficients))
    pqn_fail("The coefficients are too large for double precision; rescale "
             "`x`, `y` or the bounds.");
  set_status(fit, m, result.status);
  UNPROTECT(1);
  return fit;
}
