/* A component's storage, its part of the model, and its K. */
#include "model/ggm/component.h"

#include <string.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"
#include "model/ggm/scan.h"
#include "model/ggm/tuning.h"

static pqn_ggm_worker new_worker(size_t p) {
  const pqn_working_set set = pqn_new_working_set(p);
  pqn_ggm_worker work = {.set = set,
                         .lasso = pqn_ggm_new_lasso(p, set.member),
                         .list = PQN_ALLOC(int, p)};
  PQN_ALLOC_EACH(p, &work.centre, &work.bound, &work.beta, &work.column,
                 &work.values);
  pqn_fill(p, 0, work.beta);
  return work;
}

pqn_ggm_workspace pqn_ggm_new_workspace(size_t p, int threads) {
  threads = pqn_team(threads, INFINITY);
  const pqn_ggm_workspace work = {threads, 1,
                                  PQN_ALLOC(pqn_ggm_worker, (size_t)threads),
                                  PQN_ALLOC(int, p)};
  work.worker[0] = new_worker(p);
  return work;
}

static size_t capacity_for(size_t count) {
  return count + count / 2 + 4;
}

static void keep_spare(pqn_ggm_worker *work, size_t count) {
  if (count <= work->spare) return;
  work->spare = 4 * count + 2048;
  work->spare_index = PQN_ALLOC(int, work->spare);
  work->spare_beta = PQN_ALLOC(double, work->spare);
}

pqn_ggm_worker *pqn_ggm_prepare_workers(const pqn_ggm_component *c, int team,
                                        size_t columns) {
  pqn_ggm_workspace *work = c->work;
  const size_t most = pqn_min_size(c->size, LARGE_LASSO);
  while (work->workers < team)
    work->worker[work->workers++] = new_worker(c->model->p);
  for (int t = 0; t < team; t++) {
    pqn_ggm_reserve_lasso(&work->worker[t].lasso, most);
    keep_spare(&work->worker[t], columns * capacity_for(most));
  }
  return work->worker;
}

void pqn_ggm_reserve(pqn_ggm_worker *work, pqn_ggm_regression *regression,
                     size_t count) {
  regression->count = 0;
  if (count <= regression->capacity) return;
  regression->capacity = capacity_for(count);
  keep_spare(work, regression->capacity);
  work->spare -= regression->capacity;
  regression->index = work->spare_index + work->spare;
  regression->beta = work->spare_beta + work->spare;
}

void pqn_ggm_load_box(const pqn_ggm_component *c, const pqn_ggm_worker *work,
                      size_t j, size_t top, size_t end) {
  const pqn_ggm *model = c->model;
  const size_t offset = (size_t)c->variable[j] * model->p, rows = end - top;
  const int *variable = c->variable + top;
  double *bound = work->bound + top;
  /* The reads are scattered, so the processor cannot fetch ahead by itself. */
  if (j + 1 < c->size && 8 * rows > model->p) {
    const double *next = model->cov + (size_t)c->variable[j + 1] * model->p;
    for (size_t i = 0; i < model->p; i += 8) __builtin_prefetch(next + i, 0, 2);
  }
  pqn_scale(rows, c->scale[j], c->scale + top, bound);
  pqn_ggm_pick(rows, model->cov + offset, variable, bound, work->centre + top);
  if (model->weights) {
    const double *weights = model->weights + offset;
    for (size_t i = 0; i < rows; i++)
      bound[i] *= pqn_ggm_bound(c->lambda, weights[variable[i]]);
  } else {
    pqn_scale(rows, c->lambda, bound, bound);
  }
  work->centre[j] = pqn_ggm_scaled_variance(c, j);
  work->bound[j] = INFINITY;
}

void pqn_ggm_load_box_on_set(const pqn_ggm_component *c,
                             const pqn_ggm_worker *work, size_t j) {
  const pqn_ggm *model = c->model;
  const size_t offset = (size_t)c->variable[j] * model->p;
  for (size_t e = 0; e < work->set.size; e++) {
    const int i = work->set.member[e];
    const size_t at = offset + (size_t)c->variable[i];
    const double unit = c->scale[j] * c->scale[i];
    work->centre[i] = model->cov[at] * unit;
    work->bound[i] =
        unit *
        pqn_ggm_bound(c->lambda, model->weights ? model->weights[at] : 1);
  }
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
  int *cursor = c->work->worker->list;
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
      if (value != 0) pqn_ggm_add_edge(k, i, j, value);
    }
  }
}
