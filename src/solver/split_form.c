/* Three ways to write f(x) + g(A x - c) for the Douglas-Rachford iteration.
 *
 * Direct, when there is no A: the operators are f, and g shifted by c.
 *
 * Image, when f is least squares: the variable is z = A x - c, and the first
 * prox minimises f(x) + |A x - c - u|^2 / (2 step). These are the iterates of
 * ADMM with the penalty 1 / step (Eckstein and Bertsekas, 1992).
 *
 * Graph, otherwise: the variable is (x, z / gain). The first operator projects
 * onto z = A x - c, with one factorisation for all steps, and the second is f
 * and g side by side. This is ADMM too (Parikh and Boyd, 2014). */
#include "solver/split_form.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

void pqn_split_residual(const pqn_design *matrix, const double *x,
                        const double *y, double *out) {
  pqn_scale(matrix->rows, -1, y, out);
  pqn_design_add(matrix, NULL, matrix->columns, x, out, 1);
}

static double squared_size(const pqn_design *matrix) {
  const size_t entries = pqn_design_entries(matrix);
  return pqn_dot(entries, matrix->values, matrix->values);
}

/* out = argmin over z of step |M z - y|^2 + |z - v|^2. `rows` and `columns` are
 * scratch of M's two sizes, and `rows` may be y. */
static void solve_ridge(const pqn_ridge *ridge, const double *y,
                        const double *v, double step, double *rows,
                        double *columns, double *out) {
  const pqn_design *matrix = &ridge->matrix;
  const pqn_normal_system *system = &ridge->system;
  pqn_split_residual(matrix, v, y, rows);
  if (ridge->wide) system->solve(system->state, 1 / step, rows);
  pqn_design_cross(matrix, NULL, matrix->columns, rows, columns, 1);
  if (!ridge->wide) system->solve(system->state, 1 / step, columns);
  pqn_add_scaled(matrix->columns, v, -1, columns, out);
}

typedef struct {
  const pqn_split_term *term;
  double *rows, *columns;
} squares;

static void prox_squares(void *state, const double *v, double step,
                         double *out) {
  const squares *s = state;
  solve_ridge(&s->term->x, s->term->y, v, step, s->rows, s->columns, out);
}

static pqn_operator as_operator(const pqn_split_term *term) {
  if (!term->y) return term->op;
  const pqn_design *x = &term->x.matrix;
  squares *s = PQN_ALLOC(squares, 1);
  *s = (squares){term, PQN_ALLOC(double, x->rows),
                 PQN_ALLOC(double, x->columns)};
  return (pqn_operator){.n = x->columns, .state = s, .prox = prox_squares};
}

/* `count` elements, from `first` on, of the second operator's subgradient at q,
 * times `scale`. */
static void second_subgradient(const pqn_dr *dr, size_t first, size_t count,
                               double scale, double *out) {
  pqn_add_scaled(count, dr->p + first, -1, dr->u + first, out);
  pqn_add_scaled(count, out, -1, dr->residual + first, out);
  pqn_scale(count, scale / dr->step, out, out);
}

/* The direct form. It keeps g's own result in `rows`, free of rounding. */

static void prox_shifted(void *state, const double *v, double step,
                         double *out) {
  const pqn_split_form *s = state;
  const size_t n = s->problem->n;
  pqn_add_scaled(n, v, -1, s->problem->offset, s->rows);
  s->g.prox(s->g.state, s->rows, step, s->rows);
  pqn_add_scaled(n, s->rows, 1, s->problem->offset, out);
}

static void read_direct(const pqn_split_form *s, double *x, double *subgradient,
                        double *z, double *dual) {
  const pqn_dr *dr = &s->dr;
  /* Squares have a gradient anywhere, so g's point serves for both. */
  pqn_copy(dr->n, s->problem->f.y ? dr->q : dr->p, x);
  pqn_add_scaled(dr->n, dr->u, -1, dr->p, subgradient);
  pqn_scale(dr->n, 1 / dr->step, subgradient, subgradient);
  pqn_copy(dr->n, s->rows, z);
  second_subgradient(dr, 0, dr->n, 1, dual);
}

/* The image form. It keeps the minimiser in `x`, and corrects that each time.
 */

static void prox_image(void *state, const double *u, double step, double *out) {
  const pqn_split_form *s = state;
  const pqn_split_problem *problem = s->problem;
  const pqn_ridge *x = &problem->f.x;
  const pqn_design *a = &problem->a->matrix;
  const size_t n = problem->n;
  double *gradient = s->work, *rest = s->work + n;
  pqn_split_residual(&x->matrix, s->x, problem->f.y, rest);
  pqn_design_cross(&x->matrix, NULL, n, rest, gradient, 1);
  pqn_split_residual(a, s->x, problem->offset, s->rows);
  pqn_add_scaled(problem->m, s->rows, -1, u, s->rows);
  pqn_design_cross(a, NULL, n, s->rows, rest, 1);
  pqn_add_scaled(n, gradient, 1 / step, rest, gradient);
  x->system.solve(x->system.state, 1 / step, gradient);
  pqn_add_scaled(n, s->x, -1, gradient, s->x);
  pqn_split_residual(a, s->x, problem->offset, out);
}

static void read_image(const pqn_split_form *s, double *x, double *subgradient,
                       double *z, double *dual) {
  pqn_copy(s->problem->n, s->x, x);
  pqn_fill(s->problem->n, 0, subgradient);
  pqn_copy(s->dr.n, s->dr.q, z);
  second_subgradient(&s->dr, 0, s->dr.n, 1, dual);
}

/* The graph form. The gain is a power of two, so scaling by it is exact. */

static void project_graph(void *state, const double *u, double step,
                          double *out) {
  const pqn_split_form *s = state;
  const pqn_split_problem *problem = s->problem;
  const size_t n = problem->n, m = problem->m;
  (void)step;
  pqn_add_scaled(m, problem->offset, s->gain, u + n, s->rows);
  solve_ridge(problem->a, s->rows, u, 1 / (s->gain * s->gain), s->rows, s->work,
              out);
  pqn_split_residual(&problem->a->matrix, out, problem->offset, out + n);
  pqn_scale(m, 1 / s->gain, out + n, out + n);
}

static void prox_pair(void *state, const double *v, double step, double *out) {
  const pqn_split_form *s = state;
  const size_t n = s->problem->n, m = s->problem->m;
  s->f.prox(s->f.state, v, step, out);
  pqn_scale(m, s->gain, v + n, out + n);
  s->g.prox(s->g.state, out + n, step * s->gain * s->gain, out + n);
  pqn_scale(m, 1 / s->gain, out + n, out + n);
}

static void read_graph(const pqn_split_form *s, double *x, double *subgradient,
                       double *z, double *dual) {
  const size_t n = s->problem->n, m = s->problem->m;
  pqn_copy(n, s->dr.q, x);
  second_subgradient(&s->dr, 0, n, 1, subgradient);
  pqn_scale(m, s->gain, s->dr.q + n, z);
  second_subgradient(&s->dr, n, m, 1 / s->gain, dual);
}

/* The step at which a term's prox moves a point of the given length by about
 * that length, or 0 if the term is a set or is flat. */
static double natural_step(const pqn_split_term *term, double length) {
  if (term->y) {
    const double size = squared_size(&term->x.matrix);
    return size > 0 ? (double)term->x.matrix.columns / size : 0;
  }
  const pqn_operator *op = &term->op;
  if (!op->value) return 0;
  double *probe = PQN_ALLOC(double, op->n);
  for (size_t i = 0; i < op->n; i++)
    probe[i] = length * sin((double)i + 1) / sqrt((double)op->n);
  op->prox(op->state, probe, 1e-300, probe);
  const double step = length * length / fabs(op->value(op->state, probe));
  return isfinite(step) ? step : 0;
}

/* The first step, for a variable in the units of x. */
static double first_step(const pqn_split_form *s, const double *x) {
  const pqn_split_problem *problem = s->problem;
  double length =
      pqn_norm(problem->n, x) + pqn_norm(problem->m, problem->offset) / s->gain;
  if (length == 0) length = 1;
  const double f = natural_step(&problem->f, length);
  const double g =
      natural_step(&problem->g, s->gain * length) / (s->gain * s->gain);
  if (f > 0 && (problem->f.y || !problem->g.y || g == 0)) return f;
  return g > 0 ? g : 1;
}

static double typical_gain(const pqn_design *a) {
  const double rank = (double)pqn_min_size(a->rows, a->columns);
  const double gain = sqrt(squared_size(a) / rank);
  if (!isfinite(gain)) pqn_fail("`A` is too large to square; rescale it.");
  return gain > 0 ? exp2(round(log2(gain))) : 1;
}

pqn_split_form *pqn_split_form_start(const pqn_split_problem *problem,
                                     const double *x) {
  const size_t n = problem->n, m = problem->m;
  const pqn_design *a = problem->a ? &problem->a->matrix : NULL;
  const size_t rows = problem->f.y ? problem->f.x.matrix.rows : 0;
  pqn_split_form *s = PQN_ALLOC(pqn_split_form, 1);
  *s = (pqn_split_form){.problem = problem,
                        .gain = a ? typical_gain(a) : 1,
                        .f = as_operator(&problem->f),
                        .g = as_operator(&problem->g),
                        .x = pqn_clone(n, x),
                        .rows = PQN_ALLOC(double, m),
                        .work = PQN_ALLOC(double, n + pqn_max_size(n, rows))};
  double step = first_step(s, x);
  if (!a) {
    const pqn_operator shifted = {.n = n, .state = s, .prox = prox_shifted};
    s->dr = pqn_dr_new(s->f, shifted, problem->relax);
    s->read = read_direct;
    pqn_copy(n, x, s->dr.u);
  } else if (problem->f.y) {
    const pqn_operator image = {.n = m, .state = s, .prox = prox_image};
    s->dr = pqn_dr_new(image, s->g, problem->relax);
    s->read = read_image;
    pqn_split_residual(a, x, problem->offset, s->dr.u);
    step *= s->gain * s->gain;
  } else {
    const pqn_operator graph = {.n = n + m, .state = s, .prox = project_graph};
    const pqn_operator pair = {.n = n + m, .state = s, .prox = prox_pair};
    s->dr = pqn_dr_new(graph, pair, problem->relax);
    s->read = read_graph;
    pqn_copy(n, x, s->dr.u);
    pqn_split_residual(a, x, problem->offset, s->dr.u + n);
    pqn_scale(m, 1 / s->gain, s->dr.u + n, s->dr.u + n);
  }
  pqn_dr_start(&s->dr, step);
  return s;
}
