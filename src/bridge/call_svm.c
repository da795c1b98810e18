/* The entry point of fit_svm(). */
#include "model/svm/svm.h"

#include "bridge/read_design.h"
#include "bridge/entry.h"
#include "bridge/control.h"

static double *new_field(SEXP list, const char *name, size_t n) {
  return REAL(pqn_set(list, name, Rf_allocVector(REALSXP, (R_xlen_t)n)));
}

/* `spec` has x, y (-1 or 1), cost (one number, or one per row) and intercept.
 */
SEXP pqn_call_fit_svm(SEXP spec, SEXP settings) {
  const pqn_design x = pqn_read_design(pqn_field(spec, "x"), "x");
  const pqn_svm_problem problem = {
      .x = x,
      .y = pqn_get_doubles(spec, "y", x.rows),
      .cost = pqn_get_recycled(spec, "cost", x.rows),
      .intercept = pqn_get_flag(spec, "intercept")};
  const pqn_control control = pqn_read_control(settings);
  const pqn_observer observer = pqn_reporter(settings);

  const char *names[] = {"w",   "b",          "alpha",  "decision", "objective",
                         "gap", "iterations", "status", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  pqn_svm_result result = {.w = new_field(out, "w", x.columns),
                           .alpha = new_field(out, "alpha", x.rows),
                           .decision = new_field(out, "decision", x.rows)};
  pqn_svm_solve(&problem, &control, &observer, &result);
  pqn_set_number(out, "b", result.b);
  pqn_set_number(out, "objective", result.progress.value);
  pqn_set_number(out, "gap", result.gap);
  pqn_set_number(out, "iterations", (double)result.progress.iterations);
  pqn_set(out, "status", Rf_mkString(pqn_status_name(result.progress.status)));
  UNPROTECT(1);
  return out;
}
