/* Each block of the Hessian is taken to the edges' coordinates, and then swept
 * on its biases. That leaves the curvature of the edges when the biases follow.
 * Scaled by its diagonal, it is well conditioned even where near-duplicate and
 * exclusive variables leave most rows almost certain. */
#include "model/field/quadratic.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/sweep_operator.h"
#include "linalg/threads.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/field/tuning.h"

double pqn_mrf_sweep_cost(const pqn_mrf_space *space, double cells) {
  const pqn_mrf *mrf = space->field->mrf;
  double squares = 0;
  for (size_t e = 0; e < space->graph.edges; e++)
    squares += pow((double)(space->start[e + 1] - space->start[e]), 2);
  /* For a typical cell: the size of its edge, and the biases of its block. */
  const double size = squares / (double)space->n;
  const double biases = mrf->exact ? (double)mrf->features : sqrt(size);
  return cells * (3 + (2 * size + biases) * CELL_COST);
}

pqn_mrf_quadratic pqn_mrf_new_quadratic(const pqn_mrf_space *space,
                                        double cells) {
  const pqn_mrf *mrf = space->field->mrf;
  pqn_mrf_quadratic q = {.space = space,
                         .hessian = pqn_mrf_new_hessian(mrf, &space->graph),
                         .scaled = *space};
  PQN_ALLOC_EACH(space->n, &q.scale, &q.centre, &q.gradient, &q.bias_slopes,
                 &q.in, &q.out, &q.move, &q.scaled.c);
  q.scaled.scale = q.scale;
  q.team = pqn_mrf_team(mrf, pqn_mrf_sweep_cost(space, cells) / CELL_COST);
  q.scratch_each = q.hessian.largest * (q.hessian.largest + 2);
  q.scratch = PQN_ALLOC(double, q.scratch_each *(size_t)q.team);
  return q;
}

/* out = the block's matrix, with each edge's columns in its coordinates. */
static void change_columns(const pqn_mrf_space *space, const pqn_mrf_block *b,
                           double *weights, double *out) {
  const size_t n = b->size;
  size_t at = b->biases;
  pqn_copy(n * at, b->matrix, out);
  for (size_t k = 0; k < b->edges; k++) {
    const pqn_mrf_edge e = space->graph.edge[b->edge[k]];
    const pqn_small u = space->field->basis[e.i].features;
    const pqn_small v = space->field->basis[e.j].features;
    const size_t count = u.rows * v.rows;
    const double *couplings = b->matrix + at * n;
    if (count == 1) {
      pqn_scale(n, *u.at * *v.at, couplings, out + at++ * n);
      continue;
    }
    for (size_t t = 0; t < v.columns; t++)
      for (size_t s = 0; s < u.columns; s++, at++) {
        for (size_t c = 0; c < v.rows; c++)
          pqn_scale(u.rows, v.at[c + t * v.rows], u.at + s * u.rows,
                    weights + c * u.rows);
        pqn_fill(n, 0, out + at * n);
        pqn_columns_add(n, couplings, n, NULL, count, weights, out + at * n);
      }
  }
}

static void reduce(const pqn_mrf_space *space, const pqn_mrf_block *b,
                   double *scratch) {
  const size_t n = b->size;
  change_columns(space, b, scratch + n * n, scratch);
  pqn_transpose(n, n, scratch, n, b->matrix, n);
  change_columns(space, b, scratch + n * n, scratch);
  pqn_copy(n * n, scratch, b->matrix);
  for (size_t k = 0; k < n; k++)
    b->matrix[k + k * n] =
        b->matrix[k + k * n] * (1 + HESSIAN_DAMPING) + LEAST_CURVATURE;
  for (size_t k = 0; k < b->biases; k++)
    pqn_sweep(n, b->matrix, k, LEAST_CURVATURE);
}

static void renew_hessian(pqn_mrf_quadratic *q) {
  const pqn_mrf_space *space = q->space;
  const pqn_mrf_hessian *h = &q->hessian;
  space->field->mrf->likelihood->hessian(&space->likelihood, space->couplings,
                                         h);
  PQN_PARALLEL_TASKS(q->team)
  for (size_t k = 0; k < h->blocks; k++)
    reduce(space, h->block + k,
           q->scratch + q->scratch_each * (size_t)pqn_thread());
  pqn_copy(space->n, space->ridge, q->scale);
  for (const pqn_mrf_block *b = h->block; b < h->block + h->blocks; b++)
    for (size_t k = b->biases; k < b->size; k++)
      q->scale[b->position[k]] += b->matrix[k + k * b->size];
  for (size_t k = 0; k < space->n; k++)
    q->scale[k] = k < space->start[0]
                      ? 1
                      : 1 / sqrt(pqn_max(q->scale[k], LEAST_CURVATURE));
}

/* q->out = the sum of the swept blocks, times q->in. */
static void multiply(const pqn_mrf_quadratic *q) {
  const pqn_mrf_hessian *h = &q->hessian;
  double *in = q->scratch, *out = in + h->largest;
  pqn_fill(q->space->n, 0, q->out);
  for (const pqn_mrf_block *b = h->block; b < h->block + h->blocks; b++) {
    for (size_t k = 0; k < b->size; k++) in[k] = q->in[b->position[k]];
    pqn_columns_dot(b->size, b->matrix, b->size, NULL, b->size, in, out);
    for (size_t k = 0; k < b->size; k++) q->out[b->position[k]] += out[k];
  }
}

void pqn_mrf_expand(pqn_mrf_quadratic *q, const double *x, bool renew) {
  const pqn_mrf_space *s = q->space;
  const size_t nodes = s->start[0];
  if (renew) renew_hessian(q);
  pqn_copy(nodes, s->slopes, q->bias_slopes);
  pqn_fill(s->n, 0, q->in);
  for (size_t e = 0; e < s->graph.edges; e++) {
    const pqn_mrf_edge edge = s->graph.edge[e];
    pqn_mrf_edge_gradient(s->field, edge, s->slopes + s->start[e],
                          pqn_mrf_width(s->field->mrf, edge.i), q->in,
                          q->gradient + s->start[e]);
  }
  pqn_copy(nodes, q->bias_slopes, q->in);
  multiply(q);
  pqn_fill(nodes, 0, q->gradient);
  pqn_fill(nodes, 0, q->centre);
  for (size_t k = nodes; k < s->n; k++) {
    const double c = x[k] * s->scale[k];
    q->gradient[k] =
        (q->gradient[k] - q->out[k] + s->ridge[k] * c) * q->scale[k];
    q->centre[k] = c / q->scale[k];
  }
}

void pqn_mrf_quadratic_times(void *state, const double *v, double *out) {
  const pqn_mrf_quadratic *q = state;
  const size_t n = q->space->n, nodes = q->space->start[0];
  pqn_multiply(n, v, q->scale, q->in);
  pqn_fill(nodes, 0, q->in);
  multiply(q);
  pqn_multiply(n, q->space->ridge, q->in, out);
  pqn_add_scaled(n, out, 1, q->out, out);
  pqn_multiply(n, out, q->scale, out);
  pqn_fill(nodes, 0, out);
}

static double evaluate(void *state, const double *y, double *gradient) {
  const pqn_mrf_quadratic *q = state;
  const size_t n = q->space->n;
  pqn_add_scaled(n, y, -1, q->centre, q->move);
  pqn_mrf_quadratic_times(state, q->move, gradient);
  const double value =
      pqn_dot(n, q->move, q->gradient) + pqn_dot(n, q->move, gradient) / 2;
  pqn_add_scaled(n, gradient, 1, q->gradient, gradient);
  return value;
}

pqn_loss pqn_mrf_quadratic_loss(pqn_mrf_quadratic *q) {
  return (pqn_loss){.n = q->space->n, .state = q, .evaluate = evaluate};
}

void pqn_mrf_step_to(const pqn_mrf_quadratic *q, const double *y,
                     double *step) {
  const pqn_mrf_space *s = q->space;
  const size_t nodes = s->start[0];
  pqn_add_scaled(s->n, q->centre, -1, y, q->in);
  pqn_multiply(s->n, q->in, q->scale, q->in);
  pqn_copy(nodes, q->bias_slopes, q->in);
  multiply(q);
  /* A node's coordinates are its biases plus its edges' mean effect. */
  for (size_t e = 0; e < s->graph.edges; e++)
    pqn_mrf_to_couplings(s->field, s->graph.edge[e], q->in + s->start[e],
                         q->move, q->out);
  for (size_t k = 0; k < s->n; k++)
    step[k] = (k < nodes ? q->out[k] : -q->in[k]) / s->scale[k];
}
