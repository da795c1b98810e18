/* One sweep of block coordinate ascent on log det W.
 *
 * A column's turn reads only the columns of its regressors. So the columns of a
 * batch, none of which is regressed on another, can take their turns on
 * separate threads. Their rows are written next, and last the entries among
 * them, which follow from those rows. W is then as if they had gone one by one.
 */
#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/ggm/column.h"
#include "model/ggm/tuning.h"

/* A thread writes rows into this many columns at a time. */
enum { MIRROR = 64 };
/* The elements of W that are written between polls. */
enum { ELEMENTS_PER_POLL = 1 << 14 };

typedef struct {
  const pqn_ggm_component *c;
  pqn_ggm_sweep_plan plan;
  pqn_ggm_sweep_report report;
} sweep;

static void count_turn(sweep *s, const pqn_ggm_sweep_report *turn) {
  s->report.moved.change += turn->moved.change;
  s->report.moved.weighted += turn->moved.weighted;
  s->report.floor = pqn_max(s->report.floor, turn->floor);
}

/* Updates column j and its row, in a W that has `end` columns so far. */
static void update_alone(sweep *s, size_t j, size_t end) {
  const pqn_ggm_component *c = s->c;
  pqn_ggm_component part = *c;
  pqn_ggm_sweep_plan plan = s->plan;
  part.size = end;
  plan.bordering = plan.bordering && end == j + 1;
  const pqn_ggm_turn turn = pqn_ggm_take_turn(
      &part, c->work->worker, (pqn_ggm_batch){j, j + 1}, j, plan);
  count_turn(s, &turn.report);
  for (size_t k = 0; k < end; k++)
    c->w[j + k * c->stride] = c->w[k + j * c->stride];
}

/* Copies the batch's columns to its rows, in the columns from `left` on. */
static void mirror(const pqn_ggm_component *c, pqn_ggm_batch b, size_t left,
                   size_t right) {
  if (left < right)
    pqn_transpose(b.end - b.first, right - left,
                  c->w + left + b.first * c->stride, c->stride,
                  c->w + b.first + left * c->stride, c->stride);
}

/* Sets the entries between j and the columns before it in its batch. */
static void join(const sweep *s, pqn_ggm_batch b, size_t j,
                 pqn_ggm_worker *worker) {
  const pqn_ggm_component *c = s->c;
  const pqn_ggm_regression *r = &c->regression[j];
  const pqn_ggm_turn *own = &s->c->turn[j - b.first];
  double *column = c->w + j * c->stride, *row = c->w + j;
  for (size_t e = 0; own->done && e < r->count; e++)
    worker->list[e] = r->index[e] - (int)c->first;
  pqn_combine(j - b.first, c->w + b.first, c->stride, worker->list,
              own->done ? r->count : 0, r->beta, worker->column);
  for (size_t k = b.first; k < j; k++) {
    double *entry = row + k * c->stride;
    if (own->done)
      *entry = (1 + own->omega) * worker->column[k - b.first] -
               (own->omega > 0 ? own->omega * *entry : 0);
    else if (s->plan.bordering)
      *entry = 0;
    column[k] = *entry;
  }
}

/* While bordering, a variable that waits for its turn is made independent of
 * the rest, so that W stays positive definite. */
static void isolate(const pqn_ggm_component *c, size_t j) {
  pqn_fill(j, 0, c->w + j * c->stride);
  c->w[j + j * c->stride] = pqn_ggm_scaled_variance(c, j);
}

static void take_turn(sweep *s, pqn_ggm_batch b, size_t j,
                      pqn_ggm_worker *worker) {
  pqn_ggm_turn *turn = &s->c->turn[j - b.first];
  *turn = s->c->waits[j] ? (pqn_ggm_turn){0}
                         : pqn_ggm_take_turn(s->c, worker, b, j, s->plan);
  if (!turn->done && s->plan.bordering) isolate(s->c, j);
}

/* A rough count, which decides only whether threads are worth starting. */
static double batch_flops(const pqn_ggm_component *c, pqn_ggm_batch b,
                          size_t rows) {
  double flops = 0;
  for (size_t j = b.first; j < b.end; j++) {
    const double degree = (double)c->regression[j].count;
    flops += 2 * (degree + 20) * ((double)rows + 10 * degree);
  }
  return flops;
}

static void update_batch(sweep *s, pqn_ggm_batch b) {
  const pqn_ggm_component *c = s->c;
  const size_t rows = s->plan.bordering ? b.end : c->size;
  const int team = pqn_team(c->work->threads, batch_flops(c, b, rows));
  pqn_ggm_worker *worker =
      pqn_ggm_prepare_workers(c->work, team, c->size, b.end - b.first);
  PQN_PARALLEL_TASKS(team)
  for (size_t j = b.first; j < b.end; j++)
    take_turn(s, b, j, worker + pqn_thread());
  PQN_PARALLEL_FOR(team)
  for (size_t left = 0; left < rows; left += MIRROR) {
    const size_t right = pqn_min_size(left + MIRROR, rows);
    mirror(c, b, left, pqn_min_size(right, b.first));
    mirror(c, b, pqn_max_size(left, b.end), right);
  }
  /* Entries of neighbouring rows share cache lines, so a small batch is joined
   * by one thread. */
  PQN_PARALLEL_FOR(b.end - b.first >= MIRROR ? team : 1)
  for (size_t j = b.first + 1; j < b.end; j++)
    join(s, b, j, worker + pqn_thread());
  for (size_t j = b.first; j < b.end; j++) {
    if (s->c->turn[j - b.first].done)
      count_turn(s, &s->c->turn[j - b.first].report);
    else
      update_alone(s, j, rows);
  }
}

/* Ends a bordering sweep that has run out of time. The variables from `first`
 * on are left independent of all others. */
static void abandon(const pqn_ggm_component *c, size_t first) {
  for (size_t j = 0; j < c->size; j++) {
    const size_t top = j < first ? first : 0;
    pqn_fill(c->size - top, 0, c->w + top + j * c->stride);
    if (j < first) continue;
    c->w[j + j * c->stride] = pqn_ggm_scaled_variance(c, j);
    c->regression[j].count = 0;
    c->regression[j].precision = 1 / c->w[j + j * c->stride];
  }
}

pqn_ggm_sweep_report pqn_ggm_sweep(const pqn_ggm_component *c,
                                   pqn_ggm_sweep_plan plan) {
  sweep s = {.c = c, .plan = plan};
  pqn_ggm_schedule(c, plan.bordering, plan.tol);
  size_t unpolled = 0;
  for (pqn_ggm_batch b = {0}; b.first < c->size; b.first = b.end) {
    b.end = pqn_ggm_batch_end(c, b.first);
    if (plan.bordering)
      b.end = pqn_min_size(b.end, b.first + 1 + b.first / BORDER_RATIO);
    if (b.end - b.first > 1)
      update_batch(&s, b);
    else
      update_alone(&s, b.first, plan.bordering ? b.end : c->size);
    unpolled += (b.end - b.first) * c->size;
    if (unpolled < ELEMENTS_PER_POLL) continue;
    unpolled = 0;
    if (pqn_ggm_pause(c->work, (double)b.end / (double)c->size)) continue;
    if (plan.bordering) abandon(c, b.end);
    break;
  }
  return s.report;
}
