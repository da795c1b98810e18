/* The dual of the support vector machine, in signed multipliers a = y alpha, is
 *
 *   maximise y'a - |X'a|^2 / 2, for a in a box, and sum(a) = 0 given b.
 *
 * Its Hessian has rank p at most, so gradient and coordinate methods crawl when
 * the cost is high or the columns are unscaled. The proximal point method
 * (Rockafellar, 1976) adds |a - anchor|^2 / (2 sigma cost) and moves the
 * anchor. Each subproblem is solved in w, where it is piecewise quadratic, by
 * Newton's method with an exact line search (Li, Sun and Toh, 2018). The
 * multipliers
 *
 *   a(w) = projection of anchor + sigma cost (y - X w) on the dual set
 *
 * are always feasible, the hyperplane's own multiplier is b, and the gradient
 * is w - X'a(w). One iteration is one Newton step.
 *
 * Where those steps are costly, coordinate ascent moves the anchor first, for
 * as long as it closes the gap quickly; a few of its passes are an iteration.
 */
#include "model/svm/svm.h"

#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/svm/newton.h"
#include "model/svm/sweeps.h"
#include "model/svm/tuning.h"
#include "operator/root.h"

typedef struct {
  size_t n;
  double sigma;
  double *limit; /* y * cost: each multiplier lies between this and 0 */
  double *anchor, *multiplier;
  double *residual; /* y - X w - b */
} dual_box;

typedef struct {
  double hinge;
  double slack; /* the gap, less |w - X'a|^2 / 2 */
  double moved; /* twice the proximal term */
  double total; /* y'a */
  double worst; /* the largest shortfall of a margin */
} dual_sums;

#define PQN_KERNEL_FILE "model/svm/svm_kernels.h"
#include "linalg/each_isa.h"

typedef struct {
  const pqn_svm_problem *problem;
  pqn_monitor monitor;
  pqn_design points; /* X', less `means` */
  double *means;
  double *squares; /* of the points' norms */
  dual_box dual;
  dual_sums sums;
  pqn_svm_hessian hessian;
  double *w, b;
  double *descent, *direction; /* X'a - w, and the Newton step */
  double *along, *ones;        /* X direction, and 1 */
  double best_dual;
  int threads;
} machine;

/* A line in (w, b), on which |w|^2 / 2 has the given slope and curvature. */
typedef struct {
  const dual_box *dual;
  const double *along;
  double slope, curvature;
} line;

static pqn_probe probe_line(void *state, double t) {
  const line *l = state;
  pqn_probe at = PQN_DISPATCH(probe)(l->dual, l->along, t);
  at.value -= l->slope + t * l->curvature;
  at.rate += l->curvature;
  return at;
}

/* Moves the residuals to the minimum on a line, and returns the step. */
static double search(dual_box *dual, line l) {
  pqn_probe at = probe_line(&l, 0);
  const pqn_root_problem root = {probe_line, &l, 1 / dual->sigma, DBL_MAX};
  double t = 0;
  pqn_find_root(&root, &at, &t);
  pqn_add_scaled(dual->n, dual->residual, -t, l.along, dual->residual);
  return t;
}

/* Brings b, the multipliers and the gradient up to date with w. */
static void evaluate(machine *m) {
  const size_t p = m->points.rows;
  if (m->problem->intercept)
    m->b += search(&m->dual, (line){&m->dual, m->ones, 0, 0});
  m->sums = PQN_DISPATCH(multipliers)(&m->dual);
  pqn_scale(p, -1, m->w, m->descent);
  pqn_design_add(&m->points, NULL, m->dual.n, m->dual.multiplier, m->descent,
                 m->threads);
}

/* Keeps the best primal and the best dual point so far in the result. */
static void keep_best(machine *m, pqn_svm_result *result) {
  const size_t p = m->points.rows;
  const double half_norm = pqn_dot(p, m->w, m->w) / 2;
  double value = half_norm + m->sums.hinge, stretch = 1;
  /* If the classes separate, a slightly longer w clears every margin; a high
   * cost would otherwise magnify their rounding errors. */
  const double clear = (1 + 1e-12) / (1 - m->sums.worst);
  if (m->sums.worst < 1 &&
      half_norm * clear * clear < value + 1e-9 * half_norm) {
    stretch = clear;
    value = half_norm * clear * clear;
  }
  if (value < m->monitor.progress.value) {
    m->monitor.progress.value = value;
    pqn_scale(p, stretch, m->w, result->w);
    result->b = stretch * m->b;
  }
  pqn_add_scaled(p, m->w, 1, m->descent, m->direction);
  const double dual =
      m->sums.total - pqn_dot(p, m->direction, m->direction) / 2;
  if (dual > m->best_dual) {
    m->best_dual = dual;
    pqn_multiply(m->dual.n, m->dual.multiplier, m->problem->y, result->alpha);
  }
  result->gap = pqn_max(m->monitor.progress.value - m->best_dual, 0);
  m->monitor.progress.optimality = result->gap / m->monitor.progress.value;
}

static void find_free(machine *m) {
  const dual_box *d = &m->dual;
  pqn_svm_hessian *h = &m->hessian;
  size_t count = 0;
  for (size_t i = 0; i < d->n; i++) {
    h->free[count] = (int)i;
    count += (d->multiplier[i] != 0) & (d->multiplier[i] != d->limit[i]);
  }
  for (size_t k = 0; k < count; k++)
    h->weight[k] = d->sigma * fabs(d->limit[h->free[k]]);
  h->count = count;
}

/* Returns the decrease that the Newton model predicted, doubled. */
static double newton_step(machine *m) {
  const size_t n = m->dual.n, p = m->points.rows;
  const pqn_svm_hessian *h = &m->hessian;
  find_free(m);
  pqn_svm_direction(&m->hessian, m->descent, m->direction);
  pqn_design_cross(&m->points, NULL, n, m->direction, m->along, m->threads);
  /* b moves so as to keep the free multipliers' sum. */
  double shift = 0;
  for (size_t k = 0; h->centred && k < h->count; k++)
    shift -= h->weight[k] / h->total * m->along[h->free[k]];
  if (shift != 0) pqn_add_scaled(n, m->along, shift, m->ones, m->along);
  const line l = {&m->dual, m->along, pqn_dot(p, m->w, m->direction),
                  pqn_dot(p, m->direction, m->direction)};
  const double t = search(&m->dual, l);
  pqn_add_scaled(p, m->w, t, m->direction, m->w);
  m->b += t * shift;
  return pqn_dot(p, m->descent, m->direction);
}

/* Starts the next subproblem, which has a weaker proximal term. */
static void move_anchor(machine *m) {
  pqn_copy(m->dual.n, m->dual.multiplier, m->dual.anchor);
  m->dual.sigma = pqn_min(GROWTH * m->dual.sigma, LARGEST_SIGMA);
  evaluate(m);
}

/* Given an intercept, a feature's mean changes only b. Taking it out of those
 * stored in full keeps a large one from swamping the rest. */
static void centre_points(machine *m) {
  const pqn_design *x = &m->problem->x;
  for (size_t j = 0; j < x->columns; j++) {
    const pqn_column c = pqn_design_column(x, j);
    if (c.count == x->rows)
      m->means[j] = pqn_sum(c.count, c.values) / (double)c.count;
  }
  /* The transpose is ours to change. */
  double *values = (double *)(uintptr_t)m->points.values; /* NOLINT */
  for (size_t i = 0; i < x->rows; i++) {
    const pqn_column c = pqn_design_column(&m->points, i);
    if (!c.rows) pqn_add_scaled(c.count, values, -1, m->means, values);
    for (size_t e = 0; c.rows && e < c.count; e++)
      values[e] -= m->means[c.rows[e]];
    values += c.count;
  }
}

/* The first subproblem's Hessian has a modest condition number. */
static double first_sigma(const machine *m) {
  const double trace = pqn_dot(m->dual.n, m->problem->cost, m->squares);
  if (!isfinite(trace * trace))
    pqn_fail("`x` or `cost` is too large to work with; rescale it.");
  return pqn_min(1, (double)m->dual.n / trace);
}

static machine new_machine(const pqn_svm_problem *problem,
                           const pqn_control *control) {
  const size_t n = problem->x.rows, p = problem->x.columns;
  machine m = {.problem = problem,
               .monitor = {.control = control, .progress.value = INFINITY},
               .points = pqn_design_transpose(&problem->x),
               .means = pqn_zeros(p),
               .squares = PQN_ALLOC(double, n),
               .dual = {.n = n,
                        .limit = PQN_ALLOC(double, n),
                        .anchor = pqn_zeros(n),
                        .multiplier = PQN_ALLOC(double, n),
                        .residual = pqn_clone(n, problem->y)},
               .w = pqn_zeros(p),
               .descent = PQN_ALLOC(double, p),
               .direction = PQN_ALLOC(double, p),
               .along = PQN_ALLOC(double, n),
               .ones = pqn_filled(n, 1),
               .threads = control->threads};
  pqn_multiply(n, problem->y, problem->cost, m.dual.limit);
  if (problem->intercept) centre_points(&m);
  for (size_t i = 0; i < n; i++) {
    const pqn_column c = pqn_design_column(&m.points, i);
    m.squares[i] = pqn_dot(c.count, c.values, c.values);
  }
  m.dual.sigma = first_sigma(&m);
  return m;
}

static bool goes_on(machine *m, const pqn_svm_result *result) {
  return pqn_monitor_review(&m->monitor, m->monitor.control->tol,
                            m->points.rows, result->w, NULL);
}

static bool end_iteration(machine *m, pqn_svm_result *result) {
  const double before = result->gap;
  m->monitor.progress.evaluations = ++m->monitor.progress.iterations;
  evaluate(m);
  keep_best(m, result);
  pqn_monitor_watch(&m->monitor, result->gap < before, PATIENCE);
  return goes_on(m, result);
}

static void ascend_while_quick(machine *m, pqn_svm_result *result) {
  const size_t n = m->dual.n;
  const double mean_square = pqn_sum(n, m->squares) / (double)n;
  pqn_svm_sweeper sweeper = {
      .points = &m->points,
      .y = m->problem->y,
      .limit = m->dual.limit,
      .squares = m->squares,
      .stiffness = m->problem->intercept ? STIFFNESS * mean_square : 0,
      .order = m->hessian.free};
  double b = 0, before;
  do {
    pqn_svm_sweeps(&sweeper, m->dual.residual, m->dual.anchor, m->w, &b);
    pqn_design_cross(&m->points, NULL, n, m->w, m->along, m->threads);
    for (size_t i = 0; i < n; i++)
      m->dual.residual[i] = m->problem->y[i] - m->along[i] - b;
    m->b = b;
    before = result->gap;
  } while (end_iteration(m, result) && result->gap < PACE * before);
}

static void take_newton_steps(machine *m, pqn_svm_result *result) {
  pqn_record_route(m->monitor.control->routes, "proximal_point");
  for (;;) {
    const double decrease = newton_step(m);
    if (!end_iteration(m, result)) return;
    const double unsolved = pqn_dot(m->points.rows, m->descent, m->descent);
    /* The anchor moves once the subproblem's error is small beside that move,
     * and does not swamp the gap. Once the slack is small enough, only the
     * subproblem is left to finish. */
    if (pqn_min(decrease, unsolved) <= ERROR_PER_MOVE * m->sums.moved &&
        unsolved <= ERROR_PER_SLACK * m->sums.slack &&
        m->sums.slack > m->monitor.control->tol / 2 * m->monitor.progress.value)
      move_anchor(m);
  }
}

/* Recomputes the objective, since the residuals were updated step by step. */
static void finish(machine *m, pqn_svm_result *result) {
  const size_t n = m->dual.n, p = m->points.rows;
  pqn_progress *progress = &m->monitor.progress;
  pqn_design_cross(&m->points, NULL, n, result->w, result->decision,
                   m->threads);
  progress->value = pqn_dot(p, result->w, result->w) / 2;
  for (size_t i = 0; i < n; i++) {
    result->decision[i] += result->b;
    const double residual = m->problem->y[i] - result->decision[i];
    progress->value += pqn_max(m->dual.limit[i] * residual, 0);
  }
  result->b -= pqn_dot(p, m->means, result->w);
  result->gap = pqn_max(progress->value - m->best_dual, 0);
  progress->optimality = result->gap / progress->value;
  pqn_monitor_finish(&m->monitor, progress->optimality,
                     m->monitor.control->tol);
  result->progress = *progress;
}

void pqn_svm_solve(const pqn_svm_problem *problem, const pqn_control *control,
                   pqn_svm_result *result) {
  machine m = new_machine(problem, control);
  m.hessian = pqn_new_svm_hessian(&m.points, problem->intercept, control);
  pqn_fill(m.points.rows, 0, result->w);
  pqn_fill(m.dual.n, 0, result->alpha);
  result->b = 0;
  evaluate(&m);
  keep_best(&m, result);
  if (goes_on(&m, result) &&
      pqn_take_route(control->routes, "coordinate_ascent",
                     m.points.rows > SMALL_ORDER))
    ascend_while_quick(&m, result);
  if (pqn_monitor_running(&m.monitor)) take_newton_steps(&m, result);
  finish(&m, result);
}
