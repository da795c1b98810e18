/* Group-penalised fields by PQN (Schmidt, van den Berg, Friedlander and Murphy
 * 2009) on a working set of edges.
 *
 * The set holds the edges so far, and those that the strong rule (Tibshirani
 * and others 2012) expects to enter. After each solve the gradient is taken for
 * every other pair, and the solve is repeated with any that break their
 * optimality condition. */
#include "model/field/path.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/field/space.h"

/* A working set that is known to be too small gets only a rough solve. */
static const double rough_iterations = 10;

/* Nearly separable data leave the loss flat in many directions, which a limited
 * memory never learns. A problem with few variables that outlasts this patience
 * goes on with full BFGS, and solves its subproblems more closely. */
static const size_t patience = 80, few_variables = 500, ample_inner_iter = 1000;

/* A gradient below this is rounding error. */
static const double negligible = 1e-14;

/* Values of `active`. A candidate is in the working set, but zero. */
enum { OUT, EDGE, CANDIDATE };

static size_t count_pairs(size_t nodes) {
  return nodes * (nodes - 1) / 2;
}

static size_t pair_index(size_t nodes, pqn_mrf_edge e) {
  return count_pairs(nodes) - count_pairs(nodes - e.i) + e.j - e.i - 1;
}

/* A constant node can have no edges, nor two that are never seen together. */
static double weight_of(const pqn_mrf_path *path, pqn_mrf_edge e) {
  const pqn_mrf *mrf = path->field.mrf;
  if (pqn_mrf_width(mrf, e.i) == 0 || pqn_mrf_width(mrf, e.j) == 0 ||
      pqn_mrf_overlap(mrf, e.i, e.j) == 0)
    return INFINITY;
  const double *weights = path->settings.weights;
  return weights ? weights[e.i + e.j * mrf->nodes] : 1;
}

pqn_mrf_graph pqn_mrf_support(const pqn_mrf *mrf, const unsigned char *active) {
  size_t count = 0;
  for (size_t k = 0; k < count_pairs(mrf->nodes); k++)
    count += active[k] != OUT;
  pqn_mrf_edge *edge = PQN_ALLOC(pqn_mrf_edge, count), *next = edge;
  for (size_t i = 0, k = 0; i < mrf->nodes; i++)
    for (size_t j = i + 1; j < mrf->nodes; j++)
      if (active[k++] != OUT) *next++ = (pqn_mrf_edge){i, j};
  return pqn_mrf_new_graph(mrf, count, edge);
}

static int descending(const void *a, const void *b) {
  const double x = *(const double *)a, y = *(const double *)b;
  return (x < y) - (x > y);
}

/* What admit() did with the pairs that qualified. */
typedef enum { NONE_QUALIFIED, TOOK_ALL, TOOK_SOME } admission;

/* Makes candidates of the pairs that pull harder than `least`. Only the
 * strongest are taken if there are many, since early gradients mislead. */
static admission admit(const pqn_mrf_path *path, double least) {
  const size_t nodes = path->field.mrf->nodes, pairs = count_pairs(nodes);
  double *pulls = path->slopes;
  size_t count = 0, present = 0;
  for (size_t k = 0; k < pairs; k++) {
    present += path->active[k] != OUT;
    if (path->active[k] == OUT && path->pull[k] > least)
      pulls[count++] = path->pull[k];
  }
  const size_t most = pqn_max_size(nodes, present);
  if (count > most) {
    qsort(pulls, count, sizeof *pulls, descending);
    least = nextafter(pulls[most - 1], 0);
  }
  for (size_t k = 0; k < pairs; k++)
    if (path->active[k] == OUT && path->pull[k] > least)
      path->active[k] = CANDIDATE;
  return count > most ? TOOK_SOME : count > 0 ? TOOK_ALL : NONE_QUALIFIED;
}

/* Updates every pair's pull at the variables x. Returns the most by which the
 * gradient of a pair outside the working set exceeds its penalty. */
static double survey(const pqn_mrf_path *path, const pqn_mrf_space *space,
                     const double *x, double lambda) {
  const pqn_mrf_field *field = &path->field;
  const pqn_mrf *mrf = field->mrf;
  const size_t n = mrf->features;
  pqn_mrf_all_slopes(space, x, path->slopes);
  double *biases = PQN_ALLOC(double, n), worst = 0;
  for (size_t f = 0; f < n; f++) biases[f] = path->slopes[f + f * n];
  for (size_t j = 1; j < mrf->nodes; j++) {
    if (j % 64 == 0) pqn_poll();
    for (size_t i = 0; i < j; i++) {
      const pqn_mrf_edge e = {i, j};
      const double weight = weight_of(path, e);
      if (weight == 0 || isinf(weight)) continue;
      pqn_mrf_edge_gradient(field, e,
                            path->slopes + mrf->first[i] + mrf->first[j] * n, n,
                            biases, field->table);
      const double norm = pqn_mrf_dual_norm(
          path->settings.peak, pqn_mrf_edge_size(field, e), field->table);
      const size_t k = pair_index(mrf->nodes, e);
      path->pull[k] = norm > negligible ? pqn_min(norm / weight, 1e300) : 0;
      if (path->active[k] == OUT)
        worst = pqn_max(norm - lambda * weight, worst);
    }
  }
  return worst;
}

static double certify(void *state, const double *x, const double *gradient,
                      double value) {
  (void)value;
  return pqn_mrf_judge(state, x, gradient).optimality;
}

/* The scaled variables would mean nothing to the user's callback. */
static bool relay(void *state, const pqn_progress *progress, size_t n,
                  const double *x, const double *gradient) {
  (void)n, (void)x, (void)gradient;
  const pqn_observer *observer = state;
  return observer->notify(observer->state, progress, 0, NULL, NULL);
}

static bool is_small(const pqn_mrf_path *path, const pqn_mrf_space *space) {
  return path->settings.method == PQN_METHOD_PQN && space->n <= few_variables;
}

/* Runs the solver within what is left of the limits, and adds to `total`. A
 * run that ends on a limit of its own is still PQN_RUNNING. */
static void run_solver(pqn_mrf_path *path, pqn_mrf_space *space,
                       pqn_mrf_penalty *penalty, bool rough, double *x,
                       double *gradient, pqn_progress *total) {
  pqn_mrf_settings *settings = &path->settings;
  const pqn_problem problem = {
      .loss = pqn_mrf_space_loss(space),
      .op = pqn_mrf_operator(penalty),
      .certificate = {certify, penalty},
      .observer = {settings->observer.notify ? relay : NULL,
                   &settings->observer}};
  if (penalty->bounded) problem.op.prox(problem.op.state, x, 1, x);
  pqn_control control = settings->control;
  control.max_iter -= (double)total->iterations;
  control.max_eval -= (double)total->evaluations;
  double limit = rough ? rough_iterations : INFINITY;
  if (is_small(path, space)) {
    if (total->iterations < patience) {
      limit = pqn_min(limit, (double)(patience - total->iterations));
    } else {
      control.memory = 0;
      if (control.inner_iter == 0) control.inner_iter = ample_inner_iter;
    }
  }
  control.max_iter = pqn_min(control.max_iter, limit);
  pqn_progress run =
      pqn_minimize(&problem, settings->method, &control, x, gradient);
  if (isfinite(limit) && run.status == PQN_MAX_ITER) run.status = PQN_RUNNING;
  run.iterations += total->iterations;
  run.evaluations += total->evaluations;
  *total = run;
}

/* One solve on the working set, and the check of all the other pairs. */
static void solve_once(pqn_mrf_path *path, double value, bool bounded,
                       bool rough, pqn_mrf_fit *fit) {
  const void *mark = pqn_mark();
  const pqn_mrf_graph set = pqn_mrf_support(path->field.mrf, path->active);
  const pqn_mrf_edge *edge = set.edge;
  const size_t edges = set.edges;
  pqn_mrf_space space = pqn_mrf_new_space(&path->field, edges, edge, 0);
  double *weight = PQN_ALLOC(double, edges);
  for (size_t e = 0; e < edges; e++) weight[e] = weight_of(path, edge[e]);
  pqn_mrf_penalty penalty = {.space = &space,
                             .weight = weight,
                             .peak = path->settings.peak,
                             .bounded = bounded,
                             .lambda = value,
                             .tau = value};
  double *x = pqn_mrf_variables(&space), *gradient = pqn_zeros(space.n);
  run_solver(path, &space, &penalty, rough, x, gradient, &fit->progress);
  pqn_mrf_store(&space, x);

  const pqn_mrf_residual residual = pqn_mrf_judge(&penalty, x, gradient);
  const double outside = survey(path, &space, x, residual.lambda);
  fit->progress.optimality =
      pqn_max(residual.optimality, outside + residual.node_part);
  fit->lambda = residual.lambda;
  fit->total_norm = pqn_mrf_total_norm(&penalty, x);
  fit->loss = fit->progress.value - (bounded ? 0 : value * fit->total_norm);
  for (size_t e = 0; e < edges; e++) {
    const size_t size = space.start[e + 1] - space.start[e];
    const bool zero = pqn_max_abs(size, x + space.start[e]) == 0;
    path->active[pair_index(path->field.mrf->nodes, edge[e])] =
        zero ? CANDIDATE : EDGE;
  }
  pqn_release(mark);
}

static void drop_candidates(const pqn_mrf_path *path) {
  for (size_t k = 0; k < count_pairs(path->field.mrf->nodes); k++)
    if (path->active[k] == CANDIDATE) path->active[k] = OUT;
}

static void admit_unpenalised(const pqn_mrf_path *path) {
  const size_t nodes = path->field.mrf->nodes;
  for (size_t i = 0, k = 0; path->settings.weights && i < nodes; i++)
    for (size_t j = i + 1; j < nodes; j++, k++)
      if (path->active[k] == OUT && weight_of(path, (pqn_mrf_edge){i, j}) == 0)
        path->active[k] = CANDIDATE;
}

/* A bound of zero is the penalty that keeps every penalised edge out. */
static pqn_mrf_fit solve_empty(pqn_mrf_path *path) {
  const size_t nodes = path->field.mrf->nodes, pairs = count_pairs(nodes);
  pqn_mrf_fit fit = {0};
  admit_unpenalised(path);
  solve_once(path, 1e300, false, false, &fit);
  drop_candidates(path);
  fit.lambda = path->lambda = pqn_max_abs(pairs, path->pull);
  return fit;
}

/* The pull at which the strong rule admits a pair. Over a long step the rule
 * would admit nearly all, so it is held near lambda. */
static double strong_threshold(double lambda, double previous) {
  return pqn_clip(2 * lambda - previous, 0.8 * lambda, lambda);
}

pqn_mrf_fit pqn_mrf_solve(pqn_mrf_path *path, double value, bool bounded) {
  if (bounded && value == 0) return solve_empty(path);
  const pqn_control *control = &path->settings.control;
  pqn_mrf_fit fit = {0};
  pqn_progress *progress = &fit.progress;
  admit_unpenalised(path);
  admission added =
      admit(path, bounded ? 0 : strong_threshold(value, path->lambda));
  do {
    solve_once(path, value, bounded, added == TOOK_SOME, &fit);
    const pqn_status inner = progress->status;
    if (progress->optimality <= control->tol) {
      progress->status = PQN_CONVERGED;
    } else if (inner == PQN_CONVERGED || inner == PQN_STALLED ||
               inner == PQN_RUNNING) {
      added = admit(path, fit.lambda);
      progress->status = added == NONE_QUALIFIED && inner != PQN_RUNNING
                             ? PQN_STALLED
                             : pqn_check_limits(control, progress->iterations,
                                                progress->evaluations);
    }
  } while (progress->status == PQN_RUNNING);
  drop_candidates(path);
  path->lambda = fit.lambda;
  return fit;
}

pqn_mrf_path pqn_mrf_new_path(const pqn_mrf *mrf,
                              const pqn_mrf_settings *settings) {
  const size_t pairs = count_pairs(mrf->nodes);
  pqn_mrf_path path = {.settings = *settings,
                       .field = pqn_mrf_new_field(mrf, !settings->peak),
                       .active = memset(pqn_alloc(pairs, 1), OUT, pairs),
                       .pull = pqn_zeros(pairs),
                       .slopes =
                           PQN_ALLOC(double, mrf->features * mrf->features)};
  path.settings.observer.notify = NULL;
  solve_empty(&path);
  path.settings.observer = settings->observer;
  return path;
}

void pqn_mrf_restart(pqn_mrf_path *path, const pqn_mrf_graph *graph,
                     const double *full) {
  const pqn_mrf_field *field = &path->field;
  const size_t nodes = field->mrf->nodes, side = field->first[nodes];
  pqn_fill(side * side, 0, field->edge);
  memset(path->active, OUT, count_pairs(nodes));
  pqn_fill(count_pairs(nodes), 0, path->pull);
  pqn_mrf_from_tables(field, graph, full);
  for (size_t e = 0; e < graph->edges; e++)
    if (isfinite(weight_of(path, graph->edge[e])))
      path->active[pair_index(nodes, graph->edge[e])] = EDGE;
}
