/* A component's storage, its part of the model, and its K. */
#include "model/ggm/component.h"

#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/scan.h"

pqn_ggm_workspace pqn_ggm_new_workspace(size_t p) {
  const pqn_working_set set = pqn_new_working_set(p);
  return (pqn_ggm_workspace){.set = set,
                             .lasso = pqn_ggm_new_lasso(p, set.member),
                             .centre = PQN_ALLOC(double, p),
                             .bound = PQN_ALLOC(double, p),
                             .column = PQN_ALLOC(double, p),
                             .values = PQN_ALLOC(double, p),
                             .list = PQN_ALLOC(int, p),
                             .patched = PQN_ALLOC(size_t, p)};
}

void pqn_ggm_reserve(pqn_ggm_workspace *work, pqn_ggm_regression *regression,
                     size_t count) {
  regression->count = 0;
  if (count <= regression->capacity) return;
  regression->capacity = count + count / 2 + 4;
  if (regression->capacity > work->spare) {
    work->spare = 8 * regression->capacity + 2048;
    work->spare_index = PQN_ALLOC(int, work->spare);
    work->spare_beta = PQN_ALLOC(double, work->spare);
  }
  work->spare -= regression->capacity;
  regression->index = work->spare_index + work->spare;
  regression->beta = work->spare_beta + work->spare;
}

void pqn_ggm_load_box(const pqn_ggm_component *c, size_t j, size_t rows) {
  const pqn_ggm *model = c->model;
  const size_t offset = (size_t)c->variable[j] * model->p;
  double *centre = c->work->centre, *bound = c->work->bound;
  /* The reads are scattered, so the processor cannot fetch ahead by itself. */
  if (j + 1 < c->size && 8 * rows > model->p) {
    const double *next = model->cov + (size_t)c->variable[j + 1] * model->p;
    for (size_t i = 0; i < model->p; i += 8) __builtin_prefetch(next + i, 0, 2);
  }
  pqn_scale(rows, c->scale[j], c->scale, bound);
  pqn_ggm_pick(rows, model->cov + offset, c->variable, bound, centre);
  if (model->weights) {
    const double *weights = model->weights + offset;
    for (size_t i = 0; i < rows; i++)
      bound[i] *= pqn_ggm_bound(c->lambda, weights[c->variable[i]]);
  } else {
    pqn_scale(rows, c->lambda, bound, bound);
  }
  centre[j] = pqn_ggm_variance(model, c->lambda, (size_t)c->variable[j]) *
              c->scale[j] * c->scale[j];
  bound[j] = INFINITY;
}

/* Insertion sort, since only the last few to join can be out of order. */
static void sort_regression(const pqn_ggm_regression *r) {
  for (size_t t = 1; t < r->count; t++) {
    const int index = r->index[t];
    const double beta = r->beta[t];
    size_t at = t;
    for (; at > 0 && r->index[at - 1] > index; at--) {
      r->index[at] = r->index[at - 1];
      r->beta[at] = r->beta[at - 1];
    }
    r->index[at] = index;
    r->beta[at] = beta;
  }
}

/* Of an entry's two regressions the later is the fresher, and decides whether
 * it is an edge. If the earlier agrees on the sign, their values are averaged.
 */
void pqn_ggm_assemble(const pqn_ggm_component *c, pqn_ggm_precision *k) {
  int *cursor = c->work->list;
  pqn_ggm_reset(k, c->size);
  for (size_t j = 0; j < c->size; j++) {
    const pqn_ggm_regression *later = &c->regression[j];
    const int position = (int)(c->first + j);
    sort_regression(later);
    cursor[j] = 0;
    k->diagonal[j] = later->precision;
    for (size_t t = 0; t < later->count && later->index[t] < position; t++) {
      const size_t i = (size_t)later->index[t] - c->first;
      const pqn_ggm_regression *earlier = &c->regression[i];
      double value = -later->precision * later->beta[t];
      for (; (size_t)cursor[i] < earlier->count &&
             earlier->index[cursor[i]] <= position;
           cursor[i]++) {
        const double other = -earlier->precision * earlier->beta[cursor[i]];
        if (earlier->index[cursor[i]] == position && other * value > 0)
          value = (value + other) / 2;
      }
      pqn_ggm_add_edge(k, i, j, value);
    }
  }
}
