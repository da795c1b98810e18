/* The loop of minimize_split(), and its optimality conditions. With a a
 * subgradient of f at x, and w one of g at z, they are
 *
 *   A x - c - z = 0 (primal)  and  a + A'w = 0 (dual).
 *
 * Each residual is measured against the size of its own terms (Boyd and others,
 * 2011, section 3.3), and is computed from the matrices, not from a solve.
 * Those terms can dwarf the objective, as with a large offset or nearly
 * collinear columns. So each residual is also measured by the change in the
 * objective that it can hide. */
#include "solver/split.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "solver/split_form.h"

/* Both terms of a residual may vanish at the solution. They then count as this
 * share of the numbers that they were computed from. */
static const double FLOOR = 1e-6;

typedef struct {
  const pqn_split_problem *problem;
  pqn_split_form *form;
  pqn_split_point point;
  double value;
  double *subgradient, *adjoint; /* a and A'w */
  double *image, *rows;          /* A x - c, and the residuals of squares */
  double *lengths, *terms;       /* of A's columns, and scratch of that size */
  double data_gradient; /* the length of the squares' gradients at zero */
  double start_length;
} iterate;

/* Returns the value of squares, and writes their gradient. */
static double differentiate(const iterate *s, const pqn_split_term *term,
                            const double *x, double *gradient) {
  const pqn_design *matrix = &term->x.matrix;
  pqn_split_residual(matrix, x, term->y, s->rows);
  pqn_design_cross(matrix, NULL, matrix->columns, s->rows, gradient, 1);
  return pqn_dot(matrix->rows, s->rows, s->rows) / 2;
}

static double penalty(const pqn_split_term *term, const double *x) {
  return !term->y && term->op.value ? term->op.value(term->op.state, x) : 0;
}

static bool is_set(const pqn_split_term *term) {
  return !term->y && !term->op.value;
}

/* |a + sign * b| relative to the longest of a, b and `least`. Overwrites a. */
static double relative_residual(size_t n, double *a, double sign,
                                const double *b, double least) {
  const double size = pqn_max(pqn_max(pqn_norm(n, a), pqn_norm(n, b)), least);
  pqn_add_scaled(n, a, sign, b, a);
  const double residual = pqn_norm(n, a);
  return residual == 0 ? 0 : residual / size;
}

static double ratio(double part, double whole) {
  return part == 0 ? 0 : part / whole;
}

/* How far g at A x - c lies above its tangent at z. Where g is a constraint, it
 * is what the violation gains instead. `image` must hold the primal residual.
 */
static double primal_excess(const iterate *s, double at_image) {
  const pqn_split_term *g = &s->problem->g;
  const double linear = pqn_dot(s->problem->m, s->point.dual, s->image);
  return fabs(isfinite(at_image) ? at_image - penalty(g, s->point.z) - linear
                                 : linear);
}

/* The length of the terms that A x sums, whatever the units of x. */
static double summed_length(const iterate *s) {
  pqn_multiply(s->problem->n, s->lengths, s->point.x, s->terms);
  return pqn_norm(s->problem->n, s->terms);
}

/* The objective may vanish too, so a residual that is negligible beside the
 * numbers it came from need not be small beside the objective. */
static void measure_residuals(iterate *s, double at_image) {
  const pqn_split_problem *problem = s->problem;
  const pqn_dr *dr = &s->form->dr;
  pqn_split_point *point = &s->point;
  const size_t n = problem->n, m = problem->m;
  const double gain = s->form->gain, value = fabs(s->value);
  const double primal = gain * pqn_norm(n, point->x);
  const double dual = gain * pqn_norm(m, point->dual);
  /* Without data in f, A x or A'w is often meant to cancel to zero. */
  const bool cancels = problem->a && (!problem->f.y || s->data_gradient == 0);
  const double share = cancels ? sqrt(FLOOR) : FLOOR;
  const double unit = problem->f.y ? 1 / gain : gain;
  const double pushed = unit * pqn_min(dr->step, dr->first_step) * dual;
  const double given =
      pqn_norm(m, problem->offset) + pushed + FLOOR * gain * s->start_length;
  point->primal_residual = relative_residual(m, s->image, -1, point->z,
                                             share * primal + FLOOR * given);
  point->primal_residual =
      pqn_max(point->primal_residual,
              pqn_min(ratio(primal_excess(s, at_image), value),
                      ratio(pqn_norm(m, s->image),
                            FLOOR * (summed_length(s) + given))));

  const double moved = (primal / gain + FLOOR * s->start_length) /
                       pqn_max(dr->step, dr->first_step);
  const double force = s->data_gradient > 0 ? s->data_gradient : moved;
  point->dual_residual = relative_residual(n, s->subgradient, 1, s->adjoint,
                                           share * dual + FLOOR * force);
  if (cancels)
    point->dual_residual = pqn_max(
        point->dual_residual,
        pqn_min(ratio(fabs(pqn_dot(n, s->subgradient, point->x)), value),
                ratio(pqn_norm(n, s->subgradient), FLOOR * (dual + force))));
}

static void measure(iterate *s) {
  const pqn_split_problem *problem = s->problem;
  const pqn_split_term *f = &problem->f, *g = &problem->g;
  pqn_split_point *point = &s->point;
  const size_t n = problem->n, m = problem->m;
  s->form->read(s->form, point->x, s->subgradient, point->z, point->dual);
  if (problem->a)
    pqn_split_residual(&problem->a->matrix, point->x, problem->offset,
                       s->image);
  else
    pqn_add_scaled(n, point->x, -1, problem->offset, s->image);

  s->value = f->y ? differentiate(s, f, point->x, s->subgradient) : 0;
  if (g->y) {
    pqn_copy(m, s->image, point->z);
    s->value += differentiate(s, g, point->z, point->dual);
  } else if (is_set(f) && is_set(g)) {
    /* Any common point of two sets is optimal, with zero subgradients. */
    pqn_fill(n, 0, s->subgradient);
    pqn_fill(m, 0, point->dual);
  }
  const double at_image = penalty(g, s->image);
  /* A custom penalty may hold a constraint, which only z meets exactly. */
  s->value += isfinite(at_image) ? at_image : penalty(g, point->z);

  if (problem->a)
    pqn_design_cross(&problem->a->matrix, NULL, n, point->dual, s->adjoint, 1);
  else
    pqn_copy(n, point->dual, s->adjoint);
  s->value += penalty(f, point->x);
  measure_residuals(s, at_image);
  /* If g alone is a set, its point is the one that is feasible. */
  if (!problem->a && is_set(g) && !f->y && f->op.value && !f->op.lower) {
    pqn_copy(n, s->form->dr.q, point->x);
    s->value = penalty(f, point->x);
  }
}

static double gradient_at_zero(const iterate *s, const pqn_split_term *term) {
  if (!term->y) return 0;
  const size_t n = term->x.matrix.columns;
  double *gradient = pqn_zeros(n);
  differentiate(s, term, gradient, gradient);
  return pqn_norm(n, gradient);
}

static double *column_lengths(const pqn_split_problem *problem) {
  double *lengths = PQN_ALLOC(double, problem->n);
  pqn_fill(problem->n, 1, lengths);
  for (size_t j = 0; problem->a && j < problem->n; j++) {
    const pqn_column column = pqn_design_column(&problem->a->matrix, j);
    lengths[j] = pqn_norm(column.count, column.values);
  }
  return lengths;
}

static iterate new_iterate(const pqn_split_problem *problem, const double *x) {
  const size_t n = problem->n, m = problem->m;
  const size_t rows =
      pqn_max_size(problem->f.x.matrix.rows, problem->g.x.matrix.rows);
  iterate s = {.problem = problem,
               .form = pqn_split_form_start(problem, x),
               .point = {.x = PQN_ALLOC(double, n),
                         .z = PQN_ALLOC(double, m),
                         .dual = PQN_ALLOC(double, m)},
               .subgradient = PQN_ALLOC(double, n),
               .adjoint = PQN_ALLOC(double, n),
               .image = PQN_ALLOC(double, m),
               .rows = PQN_ALLOC(double, rows),
               .lengths = column_lengths(problem),
               .terms = PQN_ALLOC(double, n),
               .start_length = pqn_norm(n, x)};
  s.data_gradient = gradient_at_zero(&s, &problem->f) +
                    s.form->gain * gradient_at_zero(&s, &problem->g);
  return s;
}

static void keep(const iterate *s, pqn_split_point *best) {
  pqn_copy(s->problem->n, s->point.x, best->x);
  pqn_copy(s->problem->m, s->point.z, best->z);
  pqn_copy(s->problem->m, s->point.dual, best->dual);
  best->primal_residual = s->point.primal_residual;
  best->dual_residual = s->point.dual_residual;
}

/* Disjoint sets leave a constant residual. Waiting for it to settle lets x
 * reach the closest point. */
static bool is_infeasible(const iterate *s, const pqn_monitor *monitor) {
  const pqn_split_problem *problem = s->problem;
  const pqn_status status = monitor->progress.status;
  const bool may_be_disjoint = !problem->g.y && (problem->a || !problem->f.y);
  const bool settled =
      s->form->dr.drift <= pqn_max(monitor->control->tol, 1e-12);
  return may_be_disjoint && status != PQN_CONVERGED && status != PQN_STOPPED &&
         (settled || status == PQN_MAX_ITER) && pqn_dr_disjoint(&s->form->dr);
}

pqn_progress pqn_minimize_split(const pqn_split_problem *problem,
                                const pqn_control *control,
                                pqn_split_point *best) {
  iterate s = new_iterate(problem, best->x);
  pqn_dr *dr = &s.form->dr;
  pqn_monitor monitor = pqn_new_monitor(control);
  pqn_progress *now = &monitor.progress, kept = {0};
  for (;; pqn_dr_advance(dr)) {
    measure(&s);
    const size_t count = dr->iterations + 1;
    *now = (pqn_progress){
        .iterations = dr->iterations,
        .evaluations = count,
        .gradients = problem->f.y || problem->g.y ? count : 0,
        .proxes = 2 * count,
        .value = s.value,
        .optimality = pqn_max(s.point.primal_residual, s.point.dual_residual),
        .step = dr->step};
    if (isnan(s.point.primal_residual + s.point.dual_residual))
      pqn_fail("The splitting iteration overflowed; rescale the problem.");
    pqn_monitor_review(&monitor, control->tol, problem->n, s.point.x, NULL);
    if (is_infeasible(&s, &monitor))
      pqn_monitor_revise(&monitor, PQN_INFEASIBLE);
    if (count == 1 || now->optimality < kept.optimality ||
        now->status == PQN_INFEASIBLE) {
      keep(&s, best);
      kept = *now;
    }
    if (!pqn_monitor_running(&monitor)) break;
  }
  now->value = kept.value;
  now->optimality = kept.optimality;
  return *now;
}
