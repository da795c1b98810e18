/* Divides a component into batches, whose columns can be updated at the same
 * time because no edge joins two of them.
 *
 * The batches are the colours of a colouring of the graph. The variables are
 * stored in order of colour, so that a batch is a run of columns and its rows
 * fill whole cache lines. As the graph changes, edges appear within batches.
 * Both ends of such an edge wait, and are updated alone after their batch. Once
 * many wait, the graph is coloured again and W is permuted to match. None of
 * this depends on the number of threads. */
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"
#include "model/ggm/colouring.h"
#include "model/ggm/component.h"
#include "model/ggm/scan.h"
#include "model/ggm/tuning.h"

/* A thread moves this many rows of the columns at a time. */
enum { MOVED_ROWS = 512 };

size_t pqn_ggm_batch_end(const pqn_ggm_component *c, size_t first) {
  size_t end = first + 1;
  while (end < c->size && c->role[end] == PQN_GGM_JOINS) end++;
  return end;
}

/* Makes j wait, along with any column of its batch that it has an edge with, or
 * needs one with because their entry of W is outside its box. Returns j's
 * rival: the earlier column whose entry is furthest outside, or -1 if there is
 * none. */
static int find_rival(const pqn_ggm_component *c, const pqn_ggm_worker *work,
                      size_t first, size_t end, size_t j, double tol) {
  const pqn_ggm_regression *r = &c->regression[j];
  const double *w = c->w + j * c->stride;
  for (size_t e = 0; e < r->count; e++) {
    const size_t i = (size_t)r->index[e] - c->first;
    if (i - first < end - first && r->beta[e] != 0)
      c->waits[i] = c->waits[j] = true;
  }
  pqn_ggm_load_box(c, work, j, first, j);
  const size_t found =
      pqn_ggm_outside(j - first, w + first, work->centre + first,
                      work->bound + first, 1, NULL, work->list);
  int rival = -1;
  double worst = tol;
  for (size_t e = 0; e < found; e++) {
    const size_t i = first + (size_t)work->list[e];
    const double past = fabs(w[i] - work->centre[i]) - work->bound[i];
    if (past > tol) c->waits[i] = c->waits[j] = true;
    if (past > worst) rival = (int)i;
    worst = pqn_max(past, worst);
  }
  return rival;
}

/* Does that for all batches. Returns how many columns would be updated alone if
 * the colouring were kept. */
static size_t find_rivals(const pqn_ggm_component *c, double tol) {
  const int team = pqn_team(c->work->threads, 2000 * (double)c->size);
  const pqn_ggm_worker *worker =
      pqn_ggm_prepare_workers(c->work, team, c->size, 0);
  memset(c->waits, 0, c->size * sizeof *c->waits);
  PQN_PARALLEL_FOR(team)
  for (size_t first = 0; first < c->size; first++) {
    if (first > 0 && c->role[first] == PQN_GGM_JOINS) continue;
    const size_t end = pqn_ggm_batch_end(c, first);
    for (size_t j = first; j < end; j++)
      c->work->rival[j] = end - first > 1 ? find_rival(c, worker + pqn_thread(),
                                                       first, end, j, tol)
                                          : -1;
  }
  size_t alone = 0;
  for (size_t j = 0; j < c->size; j++)
    alone += c->waits[j] || c->role[j] == PQN_GGM_UNSCHEDULED;
  return alone;
}

/* Column j of W becomes what column from[j] was, in some of the rows. */
static void move_columns(const pqn_ggm_component *c, const int *from,
                         const bool *leads, size_t top) {
  const size_t rows = pqn_min_size(MOVED_ROWS, c->size - top);
  double *w = c->w + top, kept[MOVED_ROWS];
  for (size_t start = 0; start < c->size; start++) {
    if (!leads[start]) continue;
    size_t j = start;
    pqn_copy(rows, w + j * c->stride, kept);
    for (; (size_t)from[j] != start; j = (size_t)from[j])
      pqn_copy(rows, w + (size_t)from[j] * c->stride, w + j * c->stride);
    pqn_copy(rows, kept, w + j * c->stride);
  }
}

static void move_w(const pqn_ggm_component *c, const int *from) {
  const size_t n = c->size;
  const int team = pqn_team(c->work->threads, 10 * (double)n * (double)n);
  const size_t slice = MOVED_ROWS * (size_t)team;
  const double *ones = pqn_filled(n, 1);
  double *spare = PQN_ALLOC(double, n *(size_t)team);
  bool *leads = memset(PQN_ALLOC(bool, n), true, n); /* a cycle of `from`? */
  for (size_t j = 0; j < n; j++)
    for (size_t i = (size_t)from[j]; leads[j] && i != j; i = (size_t)from[i])
      leads[i] = false;
  for (size_t first = 0; first < n; first += slice, pqn_poll()) {
    const size_t end = pqn_min_size(first + slice, n);
    PQN_PARALLEL_FOR(team)
    for (size_t j = first; j < end; j++) {
      double *column = spare + n * (size_t)pqn_thread();
      pqn_copy(n, c->w + j * c->stride, column);
      pqn_ggm_pick(n, column, from, ones, c->w + j * c->stride);
    }
  }
  for (size_t first = 0; first < n; first += slice, pqn_poll()) {
    const size_t end = pqn_min_size(first + slice, n);
    PQN_PARALLEL_FOR(team)
    for (size_t top = first; top < end; top += MOVED_ROWS)
      move_columns(c, from, leads, top);
  }
}

static void permute(size_t n, size_t size, void *array, const int *from) {
  const char *copy = memcpy(pqn_alloc(n, size), array, n * size);
  for (size_t j = 0; j < n; j++)
    memcpy((char *)array + j * size, copy + (size_t)from[j] * size, size);
}

static void move_variables(const pqn_ggm_component *c, const int *from) {
  int *to = PQN_ALLOC(int, c->size);
  for (size_t j = 0; j < c->size; j++) to[from[j]] = (int)(c->first + j);
  permute(c->size, sizeof *c->variable, c->variable, from);
  permute(c->size, sizeof *c->scale, c->scale, from);
  permute(c->size, sizeof *c->regression, c->regression, from);
  for (pqn_ggm_regression *r = c->regression; r < c->regression + c->size; r++)
    for (size_t e = 0; e < r->count; e++)
      r->index[e] = to[(size_t)r->index[e] - c->first];
}

/* Before bordering there is no graph, but near relatives are neighbours in the
 * order of order.h. So the variables are dealt out to the batches in turn. */
static void recolour(const pqn_ggm_component *c, bool bordering) {
  const void *mark = pqn_mark();
  /* A batch's own entries cost the square of its size, which is then no more
   * than one column does. */
  const size_t most = 1 + (size_t)sqrt((double)c->size);
  const size_t hands = (c->size + most - 1) / most;
  pqn_ggm_colouring colouring = pqn_ggm_new_colouring(c->size, most);
  for (size_t j = 0; j < c->size; j++) {
    const pqn_ggm_regression *r = &c->regression[j];
    for (size_t back = 1; bordering && back < hands && back <= j; back++)
      pqn_ggm_avoid(&colouring, j - back);
    for (size_t e = 0; !bordering && e < r->count; e++)
      pqn_ggm_avoid(&colouring, (size_t)r->index[e] - c->first);
    if (!bordering && c->work->rival[j] >= 0)
      pqn_ggm_avoid(&colouring, (size_t)c->work->rival[j]);
    pqn_ggm_colour_next(&colouring);
  }
  int *from = PQN_ALLOC(int, c->size);
  pqn_ggm_sort_by_colour(&colouring, from);
  for (size_t j = 0; j < c->size; j++) c->role[j] = PQN_GGM_JOINS;
  for (size_t colour = 0; colour < colouring.colours; colour++)
    c->role[colour > 0 ? colouring.size[colour - 1] : 0] = PQN_GGM_OPENS;
  move_variables(c, from);
  if (!bordering) move_w(c, from);
  pqn_release(mark);
}

void pqn_ggm_schedule(const pqn_ggm_component *c, bool bordering, double tol) {
  if (!pqn_take_route(c->work->task->control->routes, "batched_sweeps",
                      c->size >= CACHED_SIZE))
    return;
  const size_t few = (size_t)(FEW_ALONE * (double)c->size);
  if (bordering && c->role[0] == PQN_GGM_UNSCHEDULED) recolour(c, true);
  if (!bordering && find_rivals(c, tol) <= few) return;
  if (!bordering) recolour(c, false);
  /* If many columns would still wait, W is far from its box. Most of the pairs
   * outside it will never be edges, so nothing is gained by waiting. */
  if (bordering || find_rivals(c, tol) > few)
    memset(c->waits, 0, c->size * sizeof *c->waits);
}
