/* The loss in scaled coordinates. Without the scaling, the curvature would vary
 * with the product of two levels' frequencies, which for rare words or rare
 * answers spans many orders of magnitude. */
#include "model/field/space.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/field/tuning.h"

pqn_mrf_space pqn_mrf_new_space(const pqn_mrf_field *field,
                                const pqn_mrf_graph *graph, double ridge) {
  const pqn_mrf *mrf = field->mrf;
  const size_t edges = graph->edges;
  const pqn_mrf_edge *edge = graph->edge;
  size_t *start = PQN_ALLOC(size_t, edges + 1);
  start[0] = mrf->features;
  size_t largest = 0;
  for (size_t e = 0; e < edges; e++) {
    start[e + 1] = start[e] + pqn_mrf_edge_size(field, edge[e]);
    largest = pqn_max_size(start[e + 1] - start[e], largest);
  }
  const size_t n = start[edges];
  double *scale = PQN_ALLOC(double, n);
  for (size_t i = 0; i < mrf->nodes; i++)
    for (size_t f = mrf->first[i]; f < mrf->first[i + 1]; f++)
      scale[f] =
          mrf->kind[i]->variance(mrf->mean[f]) * pqn_mrf_information(mrf, i, i);
  double *ridges = pqn_zeros(n);
  for (size_t e = 0; e < edges; e++) {
    pqn_mrf_edge_curvature(field, edge[e], scale + start[e]);
    for (size_t k = start[e]; k < start[e + 1]; k++)
      ridges[k] = pqn_mrf_ridge_share(mrf, edge[e]) * ridge;
  }
  for (size_t k = 0; k < n; k++)
    scale[k] = 1 / sqrt(scale[k] + LEAST_CURVATURE + ridges[k]);

  pqn_mrf_space space = {.field = field,
                         .graph = *graph,
                         .n = n,
                         .start = start,
                         .scale = scale,
                         .ridge = ridges,
                         .c = PQN_ALLOC(double, n),
                         .pull = PQN_ALLOC(double, n),
                         .scratch = PQN_ALLOC(double, 2 * largest)};
  space.likelihood = pqn_mrf_loss(mrf, &space.graph);
  space.couplings = PQN_ALLOC(double, space.likelihood.n);
  space.gradient = PQN_ALLOC(double, space.likelihood.n);
  return space;
}

/* Sets the space's coordinates, biases and couplings. */
static void move_to(const pqn_mrf_space *s, const double *x) {
  pqn_multiply(s->n, x, s->scale, s->c);
  pqn_copy(s->start[0], s->c, s->couplings);
  for (size_t e = 0; e < s->graph.edges; e++)
    pqn_mrf_to_couplings(s->field, s->graph.edge[e], s->c + s->start[e],
                         s->couplings + s->graph.start[e], s->couplings);
}

static double evaluate(void *state, const double *x, double *gradient) {
  const pqn_mrf_space *s = state;
  const size_t nodes = s->start[0];
  move_to(s, x);
  const double value =
      s->likelihood.evaluate(s->likelihood.state, s->couplings, s->gradient);
  pqn_copy(nodes, s->gradient, gradient);
  for (size_t e = 0; e < s->graph.edges; e++) {
    const pqn_mrf_edge edge = s->graph.edge[e];
    pqn_mrf_edge_gradient(s->field, edge, s->gradient + s->graph.start[e],
                          pqn_mrf_width(s->field->mrf, edge.i), s->gradient,
                          gradient + s->start[e]);
  }
  pqn_multiply(s->n, s->ridge, s->c, s->pull);
  pqn_add_scaled(s->n, gradient, 1, s->pull, gradient);
  pqn_multiply(s->n, gradient, s->scale, gradient);
  return value + pqn_dot(s->n, s->c, s->pull) / 2;
}

double pqn_mrf_ridge_term(const pqn_mrf_space *s, const double *x) {
  pqn_multiply(s->n, x, s->scale, s->c);
  pqn_multiply(s->n, s->ridge, s->c, s->pull);
  return pqn_dot(s->n, s->c, s->pull) / 2;
}

pqn_loss pqn_mrf_space_loss(pqn_mrf_space *space) {
  return (pqn_loss){.n = space->n, .state = space, .evaluate = evaluate};
}

double *pqn_mrf_variables(const pqn_mrf_space *space) {
  double *x = PQN_ALLOC(double, space->n);
  pqn_copy(space->start[0], space->field->node, x);
  for (size_t e = 0; e < space->graph.edges; e++)
    pqn_mrf_get_edge(space->field, space->graph.edge[e], x + space->start[e]);
  for (size_t k = 0; k < space->n; k++) x[k] /= space->scale[k];
  return x;
}

void pqn_mrf_store(const pqn_mrf_space *space, const double *x) {
  pqn_multiply(space->n, x, space->scale, space->c);
  pqn_copy(space->start[0], space->c, space->field->node);
  for (size_t e = 0; e < space->graph.edges; e++)
    pqn_mrf_set_edge(space->field, space->graph.edge[e],
                     space->c + space->start[e]);
}

void pqn_mrf_all_gradients(const pqn_mrf_space *space, const double *x,
                           double *out) {
  move_to(space, x);
  space->field->mrf->likelihood->all_gradients(&space->likelihood,
                                               space->couplings, out);
}
