/* f(b) = sum of l(x b, y), with gradient x' l' and Hessian x' diag(l'') x. */
#include "loss/linear.h"

#include "linalg/runtime.h"
#include "linalg/vector.h"

typedef struct {
  pqn_design x;
  const double *y;
  pqn_row_loss *rows;
  int threads;
  double *eta, *curvature; /* one for each row */
} linear;

static void predict(const linear *m, const double *b) {
  pqn_fill(m->x.rows, 0, m->eta);
  pqn_design_add(&m->x, NULL, m->x.columns, b, m->eta, m->threads);
}

static double evaluate(void *state, const double *b, double *gradient) {
  const linear *m = state;
  predict(m, b);
  const double value = m->rows(m->x.rows, m->eta, m->y, NULL, m->eta, NULL);
  pqn_design_cross(&m->x, NULL, m->x.columns, m->eta, gradient, m->threads);
  return value;
}

static const double *hessian_at(void *state, const double *b) {
  const linear *m = state;
  predict(m, b);
  m->rows(m->x.rows, m->eta, m->y, NULL, m->eta, m->curvature);
  return NULL;
}

static void hessian_times(void *state, const double *v, double *out) {
  const linear *m = state;
  predict(m, v);
  pqn_multiply(m->x.rows, m->eta, m->curvature, m->eta);
  pqn_design_cross(&m->x, NULL, m->x.columns, m->eta, out, m->threads);
}

pqn_loss pqn_linear_loss(const pqn_design *x, const double *y,
                         pqn_row_loss *rows, int threads) {
  linear *m = PQN_ALLOC(linear, 1);
  *m = (linear){*x,
                y,
                rows,
                threads,
                PQN_ALLOC(double, x->rows),
                PQN_ALLOC(double, x->rows)};
  return (pqn_loss){.n = x->columns,
                    .state = m,
                    .evaluate = evaluate,
                    .hessian_at = hessian_at,
                    .hessian_times = hessian_times};
}
