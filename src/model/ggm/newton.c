/* A small graphical lasso along a fine path, or with a dense answer, by
 * two-metric projection on the dual (Schmidt, Kim and Sra, 2011, section 11.3).
 *
 * The gradient of log det W is K, its inverse. An entry that K presses against
 * a bound is held there, and is an edge. The others take Newton's step D, which
 * solves K D K = K on them, by conjugate gradients. W is nearly linear in
 * lambda, so from the last two solutions one or two steps suffice. All the work
 * is in whole matrices, which keeps the vector units full where a column would
 * not.
 *
 * The certificate is that of gap.c: W is feasible, and is at its bound wherever
 * the held part of K is not zero. */
#include <string.h>

#include "linalg/linear_system.h"
#include "linalg/runtime.h"
#include "linalg/tiled_factor.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/ggm/sweep_control.h"
#include "model/ggm/tuning.h"
#include "solver/backtrack.h"
#include "solver/tuning.h"

enum { STRIP = 32 };

/* Matrices have n elements: p columns, padded with zeros to `stride` rows.
 * Variables are scaled so that the diagonal of W is near 1. */
typedef struct {
  pqn_ggm_task task;
  bool throughout; /* is it to be tried at every penalty, and not just the low?
                    */
  bool failed;     /* at an earlier penalty? */
  size_t p, stride, n;
  double *scale;
  double log_scale;     /* what the scaling adds to log det K */
  double *cov, *weight; /* the box is cov +- lambda * weight */
  double lambda, fall;  /* the penalty, and how far it fell from the last one */
  double *w, logdet;
  double *trial, *last; /* a candidate for W, and the last penalty's W */
  /* The inverse of W and its diagonal. The inverse is the sum of `sparse`, on
   * the entries that a bound holds, and `gradient`, on the free ones. */
  double *inverse, *diagonal, *sparse, *gradient;
  double *free;    /* 1 for a free entry, and 0 for one that is held */
  double *scaling; /* the preconditioner: the Hessian's diagonal, inverted */
  double *step, *product, *work;
  pqn_ggm_edge *edge; /* room for all */
  size_t products;    /* with the Hessian, at this penalty */
} solver;

#define PQN_KERNEL_FILE "model/ggm/newton_kernels.h"
#include "linalg/each_isa.h"

static void multiply(const solver *s, const double *a, const double *b,
                     double *out) {
  pqn_combine_many(s->stride, a, s->stride, NULL, s->p, s->p, b, s->stride, out,
                   s->stride);
}

static void hessian_times(void *state, const double *v, double *out) {
  solver *s = state;
  multiply(s, s->inverse, v, s->product);
  /* The result is symmetric, so strips of rows end at the diagonal. */
  for (size_t top = 0; top < s->p; top += STRIP) {
    const size_t rows = pqn_min_size(STRIP, s->stride - top);
    const size_t end = pqn_min_size(top + STRIP, s->p);
    pqn_combine_many(rows, s->product + top, s->stride, NULL, s->p, end,
                     s->inverse, s->stride, out + top, s->stride);
    pqn_transpose(top, end - top, out + top, s->stride, out + top * s->stride,
                  s->stride);
  }
  pqn_multiply(s->n, s->free, out, out);
  s->products++;
}

static void precondition(void *state, const double *v, double *out) {
  const solver *s = state;
  pqn_multiply(s->n, s->scaling, v, out);
}

/* Takes the trial point, with its inverse, if its log determinant is at least
 * `least`. The inverse is lost if not. */
static bool accept(solver *s, double least) {
  pqn_copy(s->n, s->trial, s->inverse);
  const double logdet = pqn_invert_small(s->p, s->inverse, s->stride, s->work);
  if (!(logdet >= least)) return false;
  double *const w = s->trial;
  s->trial = s->w;
  s->w = w;
  s->logdet = logdet;
  for (size_t j = 0; j < s->p; j++)
    s->diagonal[j] = s->inverse[j + j * s->stride];
  return true;
}

/* Finds a start for the next penalty, by extending the line through the last
 * two solutions. If that is not positive definite, it draws W towards S
 * instead, which is safe if S is semidefinite. Returns false if both fail. */
static bool predict(solver *s, double lambda) {
  const double fall = s->lambda - lambda, share = fall / s->lambda;
  const double ahead = s->fall > 0 && isfinite(s->fall) ? fall / s->fall : 0;
  pqn_add_scaled(s->n, s->w, -1, s->last, s->step);
  pqn_copy(s->n, s->w, s->last);
  s->lambda = lambda;
  s->fall = fall;
  PQN_DISPATCH(move)(s, ahead, s->step, true);
  if (accept(s, -INFINITY)) return true;
  pqn_add_scaled(s->n, s->cov, -1, s->w, s->step);
  PQN_DISPATCH(move)(s, isfinite(fall) ? share : 0.5, s->step, true);
  return accept(s, -INFINITY);
}

/* Accepts a step unless the objective falls by more than rounding error. */
static bool try_length(void *state, double length) {
  solver *s = state;
  PQN_DISPATCH(move)(s, length / 2, s->step, false);
  return accept(s, s->logdet - LEAST_GAP * (double)s->p);
}

/* Takes a Newton step whose system is solved until its residual has fallen by
 * the factor `reduction`. Returns false if that needs too many products. */
static bool take_step(solver *s, double reduction) {
  const pqn_linear_system system = {s->n, s, hessian_times,
                                    .precondition = precondition};
  pqn_conjugate cg =
      pqn_start_conjugate(&system, s->gradient, s->step, s->work);
  const double goal = reduction * reduction * cg.squares;
  while (cg.squares > goal)
    if (s->products == NEWTON_MOST_PRODUCTS || !pqn_conjugate_step(&cg))
      return false;
  /* The step plus its transpose is exactly symmetric, but twice too long. */
  pqn_fill(s->n, 0, s->product);
  pqn_transpose(s->p, s->p, s->step, s->stride, s->product, s->stride);
  pqn_add_scaled(s->n, s->step, 1, s->product, s->step);
  return cg.steps > 0 && pqn_backtrack(try_length, s, 1, 0) > 0;
}

/* The duality gap of K, the held part of the inverse. With R = W K - I, the
 * series for log det(I + R) also gives log det K, to within the cube of R. */
static double measure_gap(const solver *s, double *logdet) {
  double *r = s->product, *turned = s->step, trace = 0;
  multiply(s, s->w, s->sparse, r);
  for (size_t j = 0; j < s->p; j++) trace += r[j + j * s->stride] -= 1;
  pqn_transpose(s->p, s->p, r, s->stride, turned, s->stride);
  const double squares = fabs(pqn_dot(s->n, r, turned));
  *logdet = trace - squares / 2 - s->logdet + s->log_scale;
  return squares < 1 ? squares / (2 * (1 - sqrt(squares))) : INFINITY;
}

static void export_edges(const solver *s, pqn_ggm_precision *k) {
  size_t count = 0;
  pqn_ggm_reset(k, s->p);
  for (size_t j = 0; j < s->p; j++) {
    const double *column = s->sparse + j * s->stride, scale = s->scale[j];
    k->diagonal[j] = column[j] * scale * scale;
    for (size_t i = 0; i < j; i++) {
      s->edge[count] =
          (pqn_ggm_edge){(int)i, (int)j, column[i] * s->scale[i] * scale};
      count += column[i] != 0;
    }
  }
  pqn_ggm_reserve_edges(k, count);
  if (count > 0) memcpy(k->edge, s->edge, count * sizeof *k->edge);
  k->count = count;
}

/* Sets the fit to the held part of K, and to its duality gap. */
static void export_fit(const solver *s, double gap, double logdet,
                       pqn_ggm_fit *fit) {
  export_edges(s, &fit->precision);
  fit->gap = gap;
  fit->logdet = logdet;
  fit->trace = pqn_dot(s->n, s->cov, s->sparse);
}

static void report(const solver *s, pqn_monitor *monitor, double gap,
                   pqn_ggm_precision *k) {
  if (!pqn_is_observed(monitor->control)) return;
  export_edges(s, k);
  pqn_ggm_report(monitor, s->task.model, s->lambda, k, gap);
}

/* Ends a run that the observer has stopped. So far from the solution, the
 * series for the log determinant is too rough, and K may be indefinite. */
static void export_stopped(const solver *s, pqn_ggm_sweeps *run,
                           pqn_ggm_fit *fit) {
  double logdet;
  fit->gap = measure_gap(s, &logdet);
  pqn_ggm_test_gap(run, fit->gap);
  export_edges(s, &fit->precision);
  fit->logdet = pqn_ggm_make_definite(&fit->precision, &fit->routes);
}

/* Returns false if a step fails, or a limit is reached. */
static bool converge(solver *s, double lambda, pqn_ggm_fit *fit) {
  pqn_ggm_sweeps run = pqn_ggm_new_sweeps(s->task.control, s->p, 0);
  pqn_progress *progress = &run.monitor.progress;
  s->products = 0;
  if (!predict(s, lambda)) return false;
  for (;; progress->evaluations = ++progress->iterations) {
    const double squares = PQN_DISPATCH(split)(s), aim = pqn_ggm_aim(&run);
    /* The gap is about half the gradient's squared length. */
    double gap = squares / 2, logdet = NAN;
    if (gap <= aim) {
      gap = measure_gap(s, &logdet);
      pqn_ggm_test_gap(&run, gap);
    }
    report(s, &run.monitor, gap, &fit->precision);
    if (progress->status == PQN_CONVERGED) {
      export_fit(s, gap, logdet, fit);
      break;
    }
    if (progress->status == PQN_STOPPED) {
      export_stopped(s, &run, fit);
      break;
    }
    /* Solve no more closely than the aim needs, nor than Newton's method can
     * use: even an exact step leaves about the square of the error. The aim is
     * for the gap, so its root is one for the gradient, and half of that leaves
     * a margin. */
    const double reduction = pqn_max(sqrt(aim / gap) / 2, sqrt(gap));
    if (!pqn_monitor_check_limits(&run.monitor) ||
        !take_step(s, pqn_min(reduction, CG_FORCING)))
      return false;
  }
  fit->progress = *progress;
  return true;
}

static void load(solver *s) {
  const pqn_ggm *model = s->task.model;
  const size_t p = s->p, stride = s->stride, n = s->n;
  s->diagonal = pqn_filled(stride, 1);
  s->edge = PQN_ALLOC(pqn_ggm_edge, p * (p - 1) / 2 + 1);
  s->work = PQN_ALLOC(double, pqn_max_size(3 * n, PQN_PIVOTS * stride));
  PQN_ALLOC_EACH(n, &s->cov, &s->weight, &s->w, &s->trial, &s->last,
                 &s->inverse, &s->sparse, &s->gradient, &s->free, &s->scaling,
                 &s->step, &s->product);
  double *zeroed[] = {s->cov, s->weight, s->w, s->last, s->sparse};
  for (size_t v = 0; v < sizeof zeroed / sizeof *zeroed; v++)
    pqn_fill(n, 0, zeroed[v]);
  for (size_t j = 0; j < p; j++) {
    s->log_scale += 2 * log(s->scale[j]);
    s->sparse[j + j * stride] = 1;
    for (size_t i = 0; i < p; i++) {
      const double unit = s->scale[i] * s->scale[j];
      s->cov[i + j * stride] = model->cov[i + j * p] * unit;
      s->weight[i + j * stride] = pqn_ggm_weight(model, i, j) * unit;
    }
  }
}

/* A smaller penalty only makes W worse conditioned, so one failure is final. */
static bool solve(void *state, double lambda, pqn_ggm_fit *fit) {
  solver *s = state;
  const double bound =
      lambda * pqn_dot(s->p, s->scale, s->scale) / (double)s->p;
  if (s->failed || lambda == 0 ||
      !(s->throughout || bound <= NEWTON_DENSE_BOUND))
    return false;
  if (!s->cov) load(s);
  pqn_record_route(&fit->routes, "dual_newton");
  s->failed = pqn_out_of_time(s->task.control) || !converge(s, lambda, fit);
  return !s->failed;
}

pqn_ggm_solver pqn_ggm_by_newton(const pqn_ggm_task *task) {
  const size_t p = task->model->p, lines = (p + 7) / 8;
  /* Rows that are a large power of two apart would share the cache's sets. */
  const size_t stride = 8 * (lines + (lines % 16 == 0));
  solver *s = PQN_ALLOC(solver, 1);
  *s = (solver){.task = *task,
                .throughout =
                    pqn_prefers_route(task->control->routes, "dual_newton",
                                      task->count > 1 && p <= SMALL_SIZE),
                .p = p,
                .stride = stride,
                .n = p * stride,
                .scale = PQN_ALLOC(double, p),
                .lambda = INFINITY};
  for (size_t j = 0; j < p; j++)
    s->scale[j] =
        1 / sqrt(pqn_ggm_variance(task->model, pqn_ggm_least_lambda(task), j));
  return (pqn_ggm_solver){solve, s};
}
