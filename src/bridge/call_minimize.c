/* The entry points behind minimize(). */
#include <string.h>

#include "bridge/closure.h"
#include "bridge/entry.h"
#include "bridge/operators.h"
#include "bridge/settings.h"
#include "linalg/vector.h"
#include "loss/differences.h"

#define LOSS_ROW(kind) {#kind, pqn_read_##kind##_loss},

static const struct {
  const char *kind;
  pqn_loss (*read)(SEXP spec);
} losses[] = {PQN_LOSS_KINDS(LOSS_ROW)};

static pqn_loss read_compiled(SEXP spec, size_t n) {
  const char *kind = pqn_get_string(spec, "kind");
  for (size_t k = 0; k < sizeof losses / sizeof *losses; k++) {
    if (strcmp(kind, losses[k].kind) != 0) continue;
    const pqn_loss loss = losses[k].read(spec);
    if (loss.n != n)
      pqn_fail("`par` has length %.0f, but the loss takes %.0f parameters.",
               (double)n, (double)loss.n);
    return loss;
  }
  pqn_fail("There is no loss of the kind \"%s\".", kind);
}

static pqn_loss read_objective(SEXP spec, const pqn_operator *op,
                               const double *start, SEXP kept) {
  const pqn_loss loss = Rf_inherits(spec, "pqn_loss")
                            ? read_compiled(spec, op->n)
                            : pqn_closure_loss(spec, op->n, start, kept);
  return loss.values_only
             ? pqn_differenced_loss(&loss, start, op->lower, op->upper)
             : loss;
}

/* As its step vanishes, any prox becomes the projection on its domain. */
static double *feasible_start(SEXP par, const pqn_operator *op) {
  double *x = pqn_clone(op->n, pqn_as_doubles(par, op->n, "par"));
  if (!op->separable) op->prox(op->state, x, op->value ? 1e-100 : 1, x);
  if (op->lower) pqn_clamp(op->n, x, op->lower, op->upper, x);
  return x;
}

static double value_and_gradient(const pqn_loss *loss, const double *x,
                                 double *gradient) {
  const double value = loss->evaluate(loss->state, x, gradient);
  if (!R_FINITE(value))
    pqn_fill(loss->n, R_NaN, gradient);
  else if (loss->gradient)
    loss->gradient(loss->state, x, gradient);
  return value;
}

SEXP pqn_call_minimize(SEXP par, SEXP objective, SEXP operator_spec,
                       SEXP settings) {
  const size_t n = (size_t)Rf_xlength(par);
  const pqn_control control = pqn_read_recording_control(settings);
  SEXP kept = PROTECT(Rf_allocVector(VECSXP, PQN_CLOSURE_SLOTS));
  pqn_problem problem = {.op = pqn_read_operator(operator_spec, n)};
  double *x = feasible_start(par, &problem.op),
         *gradient = PQN_ALLOC(double, n);
  problem.loss = read_objective(objective, &problem.op, x, kept);
  pqn_progress progress =
      pqn_minimize(&problem, pqn_read_method(settings), &control, x, gradient);
  const bool curved = pqn_get_flag(settings, "hessian");
  SEXP hessian =
      PROTECT(curved ? Rf_allocMatrix(REALSXP, (int)n, (int)n) : R_NilValue);
  const double error =
      curved ? pqn_find_hessian(&problem, &control, x, &progress, REAL(hessian))
             : 0;
  SEXP run = PROTECT(pqn_new_run(&progress, n, x, gradient, &control));
  pqn_set(run, "hessian", hessian);
  if (curved) pqn_set_number(run, "hessian_error", error);
  UNPROTECT(3);
  return run;
}

SEXP pqn_call_evaluate_loss(SEXP par, SEXP spec) {
  const size_t n = (size_t)Rf_xlength(par);
  const pqn_loss loss = read_compiled(spec, n);
  const char *names[] = {"value", "gradient", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *gradient = pqn_set_vector(out, "gradient", n);
  pqn_set_number(
      out, "value",
      value_and_gradient(&loss, pqn_as_doubles(par, n, "par"), gradient));
  UNPROTECT(1);
  return out;
}

/* The gradient at the start, its finite-difference estimate, and the rounding
 * error in that. NULL if there is nothing to compare. */
SEXP pqn_call_compare_gradient(SEXP par, SEXP objective, SEXP operator_spec) {
  const size_t n = (size_t)Rf_xlength(par);
  SEXP kept = PROTECT(Rf_allocVector(VECSXP, PQN_CLOSURE_SLOTS));
  const pqn_operator op = pqn_read_operator(operator_spec, n);
  const double *x = feasible_start(par, &op);
  const pqn_loss given = read_objective(objective, &op, x, kept);
  double *gradient = PQN_ALLOC(double, n);
  if (given.estimate || !R_FINITE(value_and_gradient(&given, x, gradient))) {
    UNPROTECT(1);
    return R_NilValue;
  }
  const char *names[] = {"given", "estimate", "error", "variation", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  pqn_set(out, "given", pqn_new_doubles(n, gradient));
  const pqn_loss differenced =
      pqn_differenced_loss(&given, x, op.lower, op.upper);
  value_and_gradient(&differenced, x, gradient);
  pqn_set(out, "estimate", pqn_new_doubles(n, gradient));
  pqn_set(out, "error", pqn_new_doubles(n, differenced.estimate->error));
  pqn_set(out, "variation",
          pqn_new_doubles(n, differenced.estimate->variation));
  UNPROTECT(2);
  return out;
}
