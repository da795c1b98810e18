/* The penalised-quadratic solver by itself, for its tests. */
#include "bridge/entry.h"
#include "bridge/settings.h"
#include "solver/quadratic/quadratic.h"

static const double *read_square(SEXP spec, const char *name, size_t *side) {
  *side = (size_t)Rf_nrows(pqn_field(spec, name));
  return pqn_get_doubles(spec, name, *side * *side);
}

/* The matrix `inner`, or its Kronecker product with `outer`. */
static pqn_hessian read_hessian(SEXP spec) {
  size_t inner_size, outer_size;
  const double *inner = read_square(spec, "inner", &inner_size);
  if (Rf_isNull(pqn_field(spec, "outer")))
    return pqn_dense_hessian(inner_size, inner, inner_size);
  const double *outer = read_square(spec, "outer", &outer_size);
  return pqn_kronecker_hessian(outer_size, outer, inner_size, inner);
}

/* Blocks of `block_size` variables, with `lambda` and any `lower` and `upper`.
 */
static pqn_blocks read_penalty(SEXP spec, size_t n) {
  const size_t size = pqn_get_size(spec, "block_size");
  if (size == 0 || n % size != 0)
    pqn_fail("`block_size` must divide the size.");
  size_t *start = PQN_ALLOC(size_t, n / size + 1);
  for (size_t b = 0; b <= n / size; b++) start[b] = b * size;
  const double *lower = pqn_get_optional_doubles(spec, "lower", n);
  return (pqn_blocks){n / size,
                      size > 1 ? start : NULL,
                      pqn_get_number(spec, "lambda"),
                      pqn_filled(n / size, 1),
                      lower,
                      lower ? pqn_get_doubles(spec, "upper", n) : NULL};
}

/* Starts from zero, where `spec` has the `gradient`. It may have a `ridge`. */
SEXP pqn_call_solve_quadratic(SEXP spec, SEXP settings) {
  const pqn_control control = pqn_read_control(settings);
  pqn_monitor monitor = pqn_new_monitor(&control);
  const pqn_hessian hessian = read_hessian(spec);
  const size_t n = hessian.n;
  pqn_quadratic q = pqn_new_quadratic(n, hessian.image_size);
  q.hessian = hessian;
  q.penalty = read_penalty(spec, n);
  q.ridge = pqn_get_optional_doubles(spec, "ridge", n);
  q.monitor = &monitor;
  q.routes = control.routes;
  pqn_fill(n, 0, q.x);
  pqn_copy(n, pqn_get_doubles(spec, "gradient", n), q.gradient);
  pqn_quadratic_restart(&q);
  pqn_solve_quadratic(&q, control.tol, 100 * n);

  const char *names[] = {"x", "solver", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  pqn_set(out, "x", pqn_new_doubles(n, q.x));
  pqn_set_solver(out, control.routes);
  UNPROTECT(1);
  return out;
}
