/* Total variation denoising, through its box-constrained dual
 *
 *   minimise |y - D'u|^2 / 2 for |u| <= lambda, where D takes differences.
 *
 * A chain is one prox. On any other graph u is a flow, and the edges at their
 * bounds are found exactly (Hochbaum, 2001; Chambolle and Darbon, 2009): try to
 * level a region at its mean; if the capacities forbid that, a minimum cut
 * parts the nodes that end above the mean from the rest. Its edges stay at
 * their bounds, and the parts go on from the same flow. One iteration treats
 * every open region once. */
#include "model/tv/tv.h"

#include <float.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/tv/flow.h"
#include "model/tv/tuning.h"
#include "operator/total_variation.h"

/* A stretch of `order`. */
typedef struct {
  int start, count;
} region;

typedef struct {
  pqn_network net;
  double *b;
  double largest_flow; /* roughly: it sets the size of rounding errors */
  int *order, *sorted;
  region *open, *next;
  size_t n_open, n_next;
} partition;

static size_t tail_of(const pqn_tv_problem *problem, size_t e) {
  return problem->from ? (size_t)problem->from[e] : e;
}

static size_t head_of(const pqn_tv_problem *problem, size_t e) {
  return problem->to ? (size_t)problem->to[e] : e + 1;
}

/* The gap is a sum of terms that are never negative, so nothing cancels. */
static double measure_gap(const pqn_tv_problem *problem, const double *b,
                          const double *dual, pqn_progress *progress) {
  const size_t n = problem->nodes;
  const void *mark = pqn_mark();
  double *residual = PQN_ALLOC(double, n);
  pqn_add_scaled(n, problem->y, -1, b, residual);
  double value = pqn_dot(n, residual, residual) / 2, gap = 0;
  for (size_t e = 0; e < problem->edges; e++) {
    const size_t from = tail_of(problem, e), to = head_of(problem, e);
    const double jump = b[to] - b[from], cost = problem->lambda * fabs(jump);
    value += cost;
    gap += cost - dual[e] * jump;
    residual[from] += dual[e];
    residual[to] -= dual[e];
  }
  gap += pqn_dot(n, residual, residual) / 2;
  progress->value = value;
  progress->optimality = gap == 0 ? 0 : gap / value;
  pqn_release(mark);
  return gap;
}

static int find_root(int *parent, int v) {
  while (parent[v] != v) v = parent[v] = parent[parent[v]];
  return v;
}

static size_t count_regions(const pqn_tv_problem *problem, const double *b) {
  size_t regions = problem->nodes;
  int *parent = problem->from ? PQN_ALLOC(int, regions) : NULL;
  for (size_t v = 0; parent && v < regions; v++) parent[v] = (int)v;
  for (size_t e = 0; e < problem->edges; e++) {
    const size_t from = tail_of(problem, e), to = head_of(problem, e);
    if (fabs(b[to] - b[from]) > ROUNDING * fabs(b[to])) continue;
    if (parent) {
      const int left = find_root(parent, (int)from);
      const int right = find_root(parent, (int)to);
      if (left == right) continue;
      parent[right] = left;
    }
    regions--;
  }
  return regions;
}

static void solve_chain(const pqn_tv_problem *problem, double *b,
                        double *dual) {
  const double lambda = problem->lambda;
  double *scratch = PQN_ALLOC(double, pqn_denoise_scratch(problem->nodes));
  pqn_denoise(problem->nodes, problem->y, lambda, NULL, scratch, b);
  double u = 0;
  for (size_t e = 0; e < problem->edges; e++) {
    const double sum = pqn_clip(u + (b[e] - problem->y[e]), -lambda, lambda);
    u = b[e + 1] == b[e] ? sum : copysign(lambda, b[e + 1] - b[e]);
    dual[e] = u;
  }
}

/* Moves a region's mean excess into its value. */
static void level(partition *p, const int *nodes, size_t count) {
  pqn_flow_node *node = p->net.node;
  double mean = 0;
  for (size_t i = 0; i < count; i++) mean += node[nodes[i]].excess;
  mean /= (double)count;
  for (size_t i = 0; i < count; i++) {
    node[nodes[i]].excess -= mean;
    p->b[nodes[i]] += mean;
  }
}

/* Labels with `label` every node that arcs join to `seed`, and counts them. */
static int flood(pqn_network *net, int seed, int label) {
  int reached = 1;
  net->queue[0] = seed;
  net->height[seed] = label;
  for (int next = 0; next < reached; next++) {
    const pqn_flow_node node = net->node[net->queue[next]];
    pqn_network_visit(net, 1);
    for (int a = node.first; a < node.end; a++) {
      const int head = net->arc[a].head;
      if (net->height[head] >= 0) continue;
      net->height[head] = label;
      net->queue[reached++] = head;
    }
  }
  return reached;
}

/* Splits a region into its connected parts, each levelled, for the next
 * iteration. Nodes keep their order, and with it their nearness in memory. */
static void split(partition *p, region whole) {
  int *nodes = p->order + whole.start, *label = p->net.height;
  region *parts = p->next + p->n_next;
  int n_parts = 0, start = whole.start;
  for (int i = 0; i < whole.count; i++) label[nodes[i]] = -1;
  for (int i = 0; i < whole.count; i++) {
    if (label[nodes[i]] < 0) {
      parts[n_parts] = (region){start, 0};
      start += flood(&p->net, nodes[i], n_parts++);
    }
    region *part = parts + label[nodes[i]];
    p->sorted[part->start + part->count++] = nodes[i];
  }
  for (int i = 0; i < whole.count; i++) nodes[i] = p->sorted[whole.start + i];
  for (int k = 0; k < n_parts; k++) {
    level(p, p->order + parts[k].start, (size_t)parts[k].count);
    if (parts[k].count > 1) p->next[p->n_next++] = parts[k];
  }
}

static void refine(partition *p) {
  region *open = p->next;
  p->next = p->open;
  p->open = open;
  p->n_open = p->n_next;
  p->n_next = 0;
  for (size_t k = 0; k < p->n_open; k++) {
    const int *nodes = p->order + open[k].start;
    const size_t count = (size_t)open[k].count;
    double size = p->largest_flow;
    for (size_t i = 0; i < count; i++)
      size = pqn_max(size, fabs(p->net.node[nodes[i]].excess));
    p->net.negligible = ROUNDING * size;
    pqn_network_visit(&p->net, count);
    if (!pqn_network_balance(&p->net, nodes, count)) continue;
    pqn_network_cut(&p->net, nodes, count);
    split(p, open[k]);
  }
}

/* At all times, b + excess = y - D'u. */
static partition new_partition(const pqn_tv_problem *problem, double *b) {
  const size_t n = problem->nodes;
  partition p = {.net = pqn_new_network(problem),
                 .b = b,
                 .order = PQN_ALLOC(int, n),
                 .sorted = PQN_ALLOC(int, n),
                 .open = PQN_ALLOC(region, n),
                 .next = PQN_ALLOC(region, n)};
  double spread = 0;
  for (size_t v = 0; v < n; v++) {
    p.order[v] = (int)v;
    b[v] = problem->y[0];
    p.net.node[v].excess = problem->y[v] - b[v];
    spread = pqn_max(spread, fabs(p.net.node[v].excess));
  }
  p.largest_flow = pqn_min(problem->lambda, spread);
  split(&p, (region){0, (int)n});
  return p;
}

/* u is positive where b rises along the edge, and so where flow runs back. */
static void read_dual(const pqn_tv_problem *problem, const pqn_network *net,
                      double *dual) {
  pqn_fill(problem->edges, 0, dual);
  for (int a = 0; a < net->arcs; a++)
    if (net->edge[a] >= 0) dual[net->edge[a]] = -net->arc[a].flow;
}

static void solve_graph(const pqn_tv_problem *problem, pqn_monitor *monitor,
                        double *b, double *dual) {
  pqn_progress *progress = &monitor->progress;
  partition p = new_partition(problem, b);
  while (p.n_next > 0) {
    if (pqn_is_observed(monitor->control)) {
      read_dual(problem, &p.net, dual);
      measure_gap(problem, b, dual, progress);
      pqn_monitor_report(monitor, problem->nodes, b, NULL);
    }
    if (!pqn_monitor_check_limits(monitor)) break;
    refine(&p);
    progress->evaluations = ++progress->iterations;
  }
  read_dual(problem, &p.net, dual);
}

/* Tries b = y, which is right if lambda is lost in the rounding of y. */
static bool keeps_input(const pqn_tv_problem *problem, double tol, double *b,
                        double *dual) {
  const double *y = problem->y, lambda = problem->lambda;
  if (lambda > ROUNDING * pqn_max_abs(problem->nodes, y)) return false;
  pqn_copy(problem->nodes, y, b);
  for (size_t e = 0; e < problem->edges; e++) {
    const double jump = y[head_of(problem, e)] - y[tail_of(problem, e)];
    dual[e] = jump == 0 ? 0 : copysign(lambda, jump);
  }
  pqn_progress trial;
  measure_gap(problem, b, dual, &trial);
  return trial.optimality <= pqn_min(tol, ROUNDING * 64);
}

pqn_tv_result pqn_tv_solve(const pqn_tv_problem *problem,
                           const pqn_control *control, double *b,
                           double *dual) {
  pqn_monitor monitor = pqn_new_monitor(control);
  if (!keeps_input(problem, control->tol, b, dual)) {
    const void *mark = pqn_mark();
    if (problem->from)
      solve_graph(problem, &monitor, b, dual);
    else
      solve_chain(problem, b, dual);
    pqn_release(mark);
  }
  const double gap = measure_gap(problem, b, dual, &monitor.progress);
  if (pqn_monitor_running(&monitor))
    pqn_monitor_report(&monitor, problem->nodes, b, NULL);
  pqn_monitor_finish(&monitor, monitor.progress.optimality, control->tol);
  return (pqn_tv_result){monitor.progress, gap, count_regions(problem, b)};
}
