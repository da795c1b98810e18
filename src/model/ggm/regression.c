/* Storing regressions, and joining them into K. */
#include "model/ggm/regression.h"

#include <math.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"
#include "model/ggm/tuning.h"

static pqn_ggm_worker new_worker(const pqn_ggm_task *task) {
  const size_t p = task->model->p;
  const pqn_working_set set = pqn_new_working_set(p);
  pqn_ggm_worker work = {.set = set,
                         .lasso =
                             pqn_ggm_new_lasso(p, set.member, task->control),
                         .list = PQN_ALLOC(int, p)};
  PQN_ALLOC_EACH(p, &work.centre, &work.bound, &work.beta, &work.column,
                 &work.values);
  pqn_fill(p, 0, work.beta);
  return work;
}

pqn_ggm_workspace pqn_ggm_new_workspace(const pqn_ggm_task *task) {
  const int threads = pqn_team(task->control->threads, INFINITY);
  const pqn_ggm_workspace work = {task, threads, 1,
                                  PQN_ALLOC(pqn_ggm_worker, (size_t)threads),
                                  PQN_ALLOC(int, task->model->p)};
  work.worker[0] = new_worker(task);
  return work;
}

bool pqn_ggm_pause(const pqn_ggm_workspace *work, double share) {
  pqn_poll();
  if (work->task->tick) work->task->tick(work->task->tick_state, share);
  return !pqn_out_of_time(work->task->control);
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

pqn_ggm_worker *pqn_ggm_prepare_workers(pqn_ggm_workspace *work, int team,
                                        size_t size, size_t columns) {
  const size_t most = pqn_min_size(size, LARGE_LASSO);
  while (work->workers < team)
    work->worker[work->workers++] = new_worker(work->task);
  for (int t = 0; t < team; t++) {
    pqn_ggm_reserve_lasso(&work->worker[t].lasso, most);
    keep_spare(&work->worker[t], columns * capacity_for(most + 1));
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

/* It leaves room for one more. */
void pqn_ggm_store(pqn_ggm_worker *work, size_t first,
                   pqn_ggm_regression *regression) {
  const pqn_ggm_lasso *q = &work->lasso;
  size_t count = 0;
  pqn_ggm_reserve(work, regression, q->size + 1);
  for (size_t e = 0; e < q->size; e++) {
    regression->index[count] = q->index[e] + (int)first;
    regression->beta[count] = q->beta[e];
    count +=
        (q->beta[e] != 0) | (fabs(q->gradient[e]) > NEAR_BOUND * q->bound[e]);
  }
  regression->count = count;
}

/* For a positive semidefinite S, K[j, j] is at most about the reciprocal of the
 * column's least bound, so this floor seldom binds at the solution. */
double pqn_ggm_floor(const pqn_ggm_worker *work) {
  const pqn_ggm_lasso *q = &work->lasso;
  double least = 0.2;
  for (size_t t = 0; t < q->size; t++)
    least = pqn_min(least, q->bound[t] > 0 ? q->bound[t] : 0.002);
  return pqn_max(least / 2, 1e-7);
}

/* A sorted copy. The original keeps its order, which decides how later sums are
 * rounded: a trace assembles K at every sweep, and must change nothing. This is
 * an insertion sort, since only the last few to join can be out of order. */
static pqn_ggm_regression sorted_copy(const pqn_ggm_regression *from,
                                      int *index, double *beta) {
  for (size_t t = 0; t < from->count; t++) {
    size_t at = t;
    for (; at > 0 && index[at - 1] > from->index[t]; at--) {
      index[at] = index[at - 1];
      beta[at] = beta[at - 1];
    }
    index[at] = from->index[t];
    beta[at] = from->beta[t];
  }
  return (pqn_ggm_regression){index, beta, from->count, from->count,
                              from->precision};
}

/* Of an entry's two regressions the later is the fresher, and decides whether
 * it is an edge. If the earlier agrees on the sign, their values are averaged.
 */
void pqn_ggm_assemble(const pqn_ggm_workspace *work,
                      const pqn_ggm_regression *regression, size_t first,
                      size_t n, pqn_ggm_precision *k) {
  int *cursor = work->worker->list;
  size_t entries = 0, most_edges = 0;
  for (size_t j = 0; j < n; j++) {
    entries += regression[j].count;
    for (size_t t = 0; t < regression[j].count; t++)
      most_edges += (size_t)regression[j].index[t] < first + j;
  }
  pqn_ggm_reset(k, n);
  if (most_edges > k->capacity)
    pqn_ggm_reserve_edges(k, pqn_max_size(most_edges, 2 * k->capacity));
  const void *mark = pqn_mark();
  pqn_ggm_regression *sorted = PQN_ALLOC(pqn_ggm_regression, n);
  int *index = PQN_ALLOC(int, entries);
  double *beta = PQN_ALLOC(double, entries);
  for (size_t j = 0, at = 0; j < n; at += regression[j++].count) {
    sorted[j] = sorted_copy(&regression[j], index + at, beta + at);
    const pqn_ggm_regression *later = &sorted[j];
    const int position = (int)(first + j);
    cursor[j] = 0;
    k->diagonal[j] = later->precision;
    for (size_t t = 0; t < later->count && later->index[t] < position; t++) {
      const size_t i = (size_t)later->index[t] - first;
      const pqn_ggm_regression *earlier = &sorted[i];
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
  pqn_release(mark);
}
