/* The group penalty in scaled variables, sum_e w_e norm(s_e * x_e), and its
 * optimality conditions. */
#include "model/field/space.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/root.h"
#include "operator/weighted_norm.h"

/* The prox of `step` times the weighted sum of norms. */
static void shrink(const pqn_mrf_penalty *p, const double *x, double step,
                   double *out) {
  const pqn_mrf_space *space = p->space;
  if (out != x) pqn_copy(space->n, x, out);
  for (size_t e = 0; e < space->graph.edges; e++) {
    const size_t n = space->start[e + 1] - space->start[e];
    const double *s = space->scale + space->start[e], t = step * p->weight[e];
    double *z = out + space->start[e];
    if (n > 1) {
      const pqn_weighted_norm norm = {n, p->max_norm, t, s, space->scratch};
      pqn_weighted_prox(&norm, z, 1, z);
    } else if (t > 0) {
      *z = pqn_shrink(*z, t * *s);
    }
  }
}

static double table_norm(const pqn_mrf_penalty *p, size_t e, const double *x) {
  const pqn_mrf_space *space = p->space;
  double squares = 0, largest = 0;
  for (size_t k = space->start[e]; k < space->start[e + 1]; k++) {
    const double c = fabs(x[k] * space->scale[k]);
    squares += c * c;
    largest = pqn_max(c, largest);
  }
  return p->max_norm ? largest : sqrt(squares);
}

/* Most edges are one number, and a solve visits each of them many times. */
static inline double edge_norm(const pqn_mrf_penalty *p, size_t e,
                               const double *x) {
  const size_t at = p->space->start[e];
  return p->space->start[e + 1] == at + 1 ? fabs(x[at] * p->space->scale[at])
                                          : table_norm(p, e, x);
}

double pqn_mrf_total_norm(const pqn_mrf_penalty *penalty, const double *x) {
  double total = 0;
  for (size_t e = 0; e < penalty->space->graph.edges; e++)
    total += penalty->weight[e] * edge_norm(penalty, e, x);
  return total;
}

static void penalty_prox(void *state, const double *x, double step,
                         double *out) {
  const pqn_mrf_penalty *p = state;
  shrink(p, x, step * p->lambda, out);
}

static double penalty_value(void *state, const double *x) {
  const pqn_mrf_penalty *p = state;
  return p->lambda * pqn_mrf_total_norm(p, x);
}

typedef struct {
  const pqn_mrf_penalty *penalty;
  double *out;
} ball_search;

static pqn_probe probe_ball(void *state, double step) {
  const ball_search *search = state;
  const pqn_mrf_penalty *p = search->penalty;
  shrink(p, p->input, step, search->out);
  return (pqn_probe){.value = pqn_mrf_total_norm(p, search->out) - p->tau,
                     .tolerance = 1e-15 * p->tau};
}

/* The projection is the prox at the step that puts it on the boundary. */
static void ball_prox(void *state, const double *x, double step, double *out) {
  (void)step;
  pqn_mrf_penalty *p = state;
  pqn_copy(p->space->n, x, p->input);
  ball_search search = {.penalty = p};
  search.out = out;
  pqn_probe at = probe_ball(&search, 0);
  if (at.value <= at.tolerance) return;
  const pqn_root_problem problem = {probe_ball, &search, p->last_step, 1e200};
  double root = 0;
  pqn_find_root(&problem, &at, &root);
  if (root > 0) p->last_step = root;
  if (at.value <= at.tolerance) return;
  /* The step has too few digits to land on a tiny ball. */
  const size_t *start = p->space->start;
  for (size_t e = 0; e < p->space->graph.edges; e++)
    if (p->weight[e] > 0)
      pqn_scale(start[e + 1] - start[e], p->tau / (p->tau + at.value),
                out + start[e], out + start[e]);
}

pqn_operator pqn_mrf_operator(pqn_mrf_penalty *penalty) {
  const size_t n = penalty->space->n;
  if (!penalty->bounded)
    return (pqn_operator){
        .n = n, .state = penalty, .prox = penalty_prox, .value = penalty_value};
  penalty->input = PQN_ALLOC(double, n);
  penalty->last_step = 1;
  return (pqn_operator){.n = n, .state = penalty, .prox = ball_prox};
}

double pqn_mrf_dual_norm(bool max_norm, size_t n, const double *gradient) {
  if (n == 1) return fabs(*gradient);
  return max_norm ? pqn_sum_abs(n, gradient)
                  : sqrt(pqn_dot(n, gradient, gradient));
}

/* A table's gradient is that of its coordinates, plus each of its nodes'
 * gradients times the other's margin. This bounds the norm of those two. */
static double node_part(const pqn_mrf *mrf, const double *gradient) {
  double largest = 0;
  for (size_t i = 0; i < mrf->nodes; i++) {
    double squares = 0, sum = 0;
    for (size_t f = mrf->first[i]; f < mrf->first[i + 1]; f++) {
      squares += gradient[f] * gradient[f];
      sum += gradient[f];
    }
    largest = pqn_max(squares + sum * sum, largest);
  }
  return 2 * sqrt(largest);
}

/* How far the gradient g of an edge's coordinates is from balancing a
 * subgradient of t times their norm. For norm Inf that distance jumps where
 * cells tie, so the length of a proximal gradient step stands in for it. */
static double edge_residual(const pqn_mrf_penalty *p, size_t e, const double *x,
                            const double *g, double t) {
  const size_t at = p->space->start[e], n = p->space->start[e + 1] - at;
  if (n == 1 && !p->max_norm)
    return x[at] == 0 ? pqn_max(fabs(g[at]) - t, 0)
                      : fabs(g[at] + copysign(t, x[at]));
  const double *s = p->space->scale + at, norm = edge_norm(p, e, x);
  const double excess = pqn_mrf_dual_norm(p->max_norm, n, g + at) - t;
  if (norm == 0 || t == 0) return pqn_max(excess, 0);
  double *next = p->space->field->table;
  if (p->max_norm) {
    const pqn_weighted_norm plain = {n, true, t, NULL, p->space->scratch};
    for (size_t k = 0; k < n; k++) next[k] = x[at + k] * s[k] - g[at + k];
    pqn_weighted_prox(&plain, next, 1, next);
  }
  double squares = 0;
  for (size_t k = 0; k < n; k++) {
    const double c = x[at + k] * s[k];
    const double residual =
        p->max_norm ? c - next[k] : g[at + k] + t * c / norm;
    squares += residual * residual;
  }
  return pqn_max(sqrt(squares), fabs(excess));
}

/* At a solution, each penalised edge has <-gradient, x> = lambda w norm. */
static double multiplier(const pqn_mrf_penalty *p, const double *x,
                         const double *gradient, double total) {
  const size_t *start = p->space->start;
  double work = 0;
  for (size_t e = 0; e < p->space->graph.edges; e++)
    if (p->weight[e] > 0)
      work -=
          pqn_dot(start[e + 1] - start[e], x + start[e], gradient + start[e]);
  return total > 0 ? pqn_max(work / total, 0) : 0;
}

pqn_mrf_residual pqn_mrf_find_residual(const pqn_mrf_penalty *penalty,
                                       const double *x,
                                       const double *gradient) {
  const pqn_mrf_space *space = penalty->space;
  double *g = space->c, lambda = penalty->lambda, worst = 0;
  for (size_t k = 0; k < space->n; k++) g[k] = gradient[k] / space->scale[k];
  if (penalty->bounded) {
    const double total = pqn_mrf_total_norm(penalty, x);
    lambda = multiplier(penalty, x, gradient, total);
    worst = pqn_min(lambda, fabs(penalty->tau - total));
  }
  for (size_t e = 0; e < space->graph.edges; e++)
    worst = pqn_max(
        edge_residual(penalty, e, x, g, lambda * penalty->weight[e]), worst);
  const double nodes =
      space->start[0] > 0 ? node_part(space->field->mrf, g) : 0;
  return (pqn_mrf_residual){lambda, nodes, worst + nodes};
}

double pqn_mrf_optimality(void *state, const double *x, const double *gradient,
                          double value) {
  (void)value;
  return pqn_mrf_find_residual(state, x, gradient).optimality;
}
