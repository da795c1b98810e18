/* One sweep over a sparse W, in batches as in sweep.c. No column needs to be
 * next to another, so the graph is coloured afresh each time. W stays exactly
 * symmetric, and the order of its entries does not depend on the threads. */
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "model/ggm/colouring.h"
#include "model/ggm/sparse/sparse.h"
#include "model/ggm/tuning.h"

/* A thread takes this many columns at a time, and has about this many
 * operations to do between polls. */
enum { HANDFUL = 16 };
/* About so many regressions fit in the room for one of LARGE_LASSO
 * coefficients. */
enum { SHORT_REGRESSIONS = 48 };
static const double FLOPS_PER_POLL = 4e7, ENTRIES_PER_POLL = 2e7;

typedef struct {
  const int *member; /* increasing */
  size_t size;
  int colour;
} batch;

void pqn_ggm_sparse_workers(pqn_ggm_sparse *s, int team, size_t columns,
                            size_t entries) {
  const size_t p = s->model->p;
  pqn_ggm_worker *base = pqn_ggm_prepare_workers(
      &s->work, team, p, (columns + SHORT_REGRESSIONS - 1) / SHORT_REGRESSIONS);
  for (; s->workers < team; s->workers++) {
    memset(base[s->workers].column, 0, p * sizeof(double));
    s->worker[s->workers] = (pqn_ggm_sparse_worker){
        .base = base + s->workers,
        .flags = PQN_ALLOC_ZEROS(unsigned char, p),
        .summed = PQN_ALLOC(int, p + 1),
        .known = PQN_ALLOC(int, p),
        .slot = memset(PQN_ALLOC(int, p), 0xff, p * sizeof(int))};
  }
  for (int t = 0; t < team; t++) pqn_ggm_keep_spare(s->worker + t, entries);
}

/* With a NULL `next`, counts the two ends in `start`. */
static void add_link(const pqn_ggm_sparse *s, size_t *next, int i, size_t j) {
  if (!next) {
    s->start[i + 1]++;
    s->start[j + 1]++;
  } else {
    s->neighbour[next[i]++] = (int)j;
    s->neighbour[next[j]++] = i;
  }
}

/* A variable is linked to those of its regression. */
static void add_links(const pqn_ggm_sparse *s, size_t *next) {
  for (size_t j = 0; j < s->model->p; j++) {
    const pqn_ggm_regression *r = &s->regression[j];
    for (size_t e = 0; e < r->count; e++) add_link(s, next, r->index[e], j);
  }
}

/* Sets `order` to the variables by colour, and `ends` to where each colour
 * ends. Returns the number of colours. */
static size_t colour(pqn_ggm_sparse *s, int *order, size_t *ends) {
  const size_t p = s->model->p;
  memset(s->start, 0, (p + 1) * sizeof *s->start);
  add_links(s, NULL);
  for (size_t j = 0; j < p; j++) s->start[j + 1] += s->start[j];
  if (s->start[p] > s->room) {
    s->room = 2 * s->start[p];
    s->neighbour = PQN_ALLOC(int, s->room);
  }
  add_links(s, memcpy(ends, s->start, p * sizeof *ends));
  const void *mark = pqn_mark();
  pqn_ggm_colouring colouring = pqn_ggm_new_colouring(p, p + 1);
  for (size_t j = 0; j < p; j++) {
    for (size_t e = s->start[j]; e < s->start[j + 1]; e++)
      pqn_ggm_avoid(&colouring, (size_t)s->neighbour[e]);
    pqn_ggm_colour_next(&colouring);
  }
  pqn_ggm_sort_by_colour(&colouring, order);
  memcpy(s->colour, colouring.colour, p * sizeof *s->colour);
  memcpy(ends, colouring.size, colouring.colours * sizeof *ends);
  pqn_release(mark);
  return colouring.colours;
}

typedef bool (*column_job)(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                           size_t j, bool may_allocate);

/* Does a job on each column of the batch. Returns false once those have more
 * than `most` entries. */
static bool for_each_column(pqn_ggm_sparse *s, batch b, column_job job,
                            double most) {
  const double budget = FLOPS_PER_POLL * s->work.threads;
  double entries = 0;
  for (size_t first = 0, end; first < b.size; first = end, pqn_poll()) {
    double flops = 0;
    size_t held = 0;
    for (end = first; end < b.size && flops < budget; end++) {
      const size_t j = (size_t)b.member[end];
      held += s->w[j].count + 16;
      flops += 10 * (double)(s->start[j + 1] - s->start[j] + 1) *
               (double)(s->w[j].count + 30);
    }
    const int team = pqn_team(s->work.threads, flops);
    pqn_ggm_sparse_workers(s, team, end - first, held);
    PQN_PARALLEL_TASKS(team)
    for (size_t from = first; from < end; from += HANDFUL)
      for (size_t t = from; t < pqn_min_size(from + HANDFUL, end); t++)
        s->done[t] =
            job(s, s->worker + pqn_thread(), (size_t)b.member[t], false);
    for (size_t t = first; t < end; t++) {
      if (!s->done[t]) {
        job(s, s->worker, (size_t)b.member[t], true);
        pqn_poll();
      }
      entries += (double)s->w[b.member[t]].count;
    }
    if (entries > most) return false;
  }
  return true;
}

/* Each thread owns a range of the columns that are written to. */
typedef struct {
  size_t first, size;
} range;

static range share_of(const pqn_ggm_sparse *s, int share, int shares) {
  const size_t p = s->model->p, first = p * (size_t)share / (size_t)shares;
  return (range){first, p * (size_t)(share + 1) / (size_t)shares - first};
}

/* Takes the batch's old rows out of the columns outside it. */
static void clear_rows(const pqn_ggm_sparse *s, batch b, range r) {
  for (size_t j = r.first; j < r.first + r.size; j++) {
    pqn_ggm_sparse_column *column = &s->w[j];
    const bool touched = s->touched[j];
    s->touched[j] = false;
    if (s->colour[j] == b.colour) continue;
    size_t kept = touched ? 0 : column->count;
    for (size_t e = kept; e < column->count; e++) {
      const int row = column->row[e];
      column->row[kept] = row;
      column->value[kept] = column->value[e];
      kept += s->colour[row] != b.colour;
    }
    column->fresh = column->count = kept;
  }
}

/* Counts the mirror images of the batch's fresh entries, or appends them. A
 * column of the batch may be moving to a larger array meanwhile, so `source`
 * has them. */
static void reflect(const pqn_ggm_sparse *s, batch b, range r, bool counting) {
  for (size_t t = 0; t < b.size; t++) {
    const pqn_ggm_sparse_column *from = &s->source[t];
    for (size_t e = from->fresh; e < from->fresh_end; e++) {
      const size_t j = (size_t)from->row[e];
      if (j - r.first >= r.size) continue;
      if (counting) {
        s->incoming[j]++;
      } else {
        pqn_ggm_sparse_column *to = &s->w[j];
        to->row[to->count] = b.member[t];
        to->value[to->count++] = from->value[e];
      }
    }
  }
}

/* Sets the room that a range needs. Returns the entries that it will have. */
static double plan_growth(const pqn_ggm_sparse *s, range r, size_t *needed) {
  size_t entries = 0, room = 0;
  for (size_t j = r.first; j < r.first + r.size; j++) {
    const size_t count = s->w[j].count + (size_t)s->incoming[j];
    if (count > s->w[j].capacity) room += pqn_ggm_column_capacity(count);
    entries += count;
  }
  *needed = room;
  return (double)entries;
}

static void grow(const pqn_ggm_sparse *s, range r,
                 pqn_ggm_sparse_worker *work) {
  for (size_t j = r.first; j < r.first + r.size; j++) {
    if (s->incoming[j] == 0) continue;
    pqn_ggm_grow_column(work, &s->w[j], s->w[j].count + (size_t)s->incoming[j],
                        false);
    s->incoming[j] = 0;
  }
}

/* Returns false, before W grows, if it would have more than `most` entries. */
static bool mirror(pqn_ggm_sparse *s, batch b, bool replacing, double most) {
  double fresh = 0, entries = 0;
  for (size_t t = 0; t < b.size; t++) {
    s->source[t] = s->w[b.member[t]];
    fresh += (double)(s->source[t].fresh_end - s->source[t].fresh);
  }
  if (fresh == 0 && !replacing) return true;
  const int team =
      pqn_team(s->work.threads, 30 * fresh + 10 * (double)s->model->p);
  pqn_ggm_sparse_workers(s, team, 0, 0);
  /* More shares than threads, if need be, so as to poll. */
  const int shares = team * (1 + (int)(s->entries / ENTRIES_PER_POLL));
  for (int first = 0; first < shares; first += team, pqn_poll()) {
    PQN_PARALLEL_FOR(team)
    for (int t = 0; t < team; t++) {
      const range r = share_of(s, first + t, shares);
      if (replacing) clear_rows(s, b, r);
      reflect(s, b, r, true);
      s->worker[t].entries = plan_growth(s, r, &s->worker[t].needed);
    }
    for (int t = 0; t < team; t++) entries += s->worker[t].entries;
    if (entries > most) return false;
    for (int t = 0; t < team; t++)
      pqn_ggm_keep_spare(s->worker + t, s->worker[t].needed);
    PQN_PARALLEL_FOR(team)
    for (int t = 0; t < team; t++) {
      const range r = share_of(s, first + t, shares);
      grow(s, r, s->worker + t);
      reflect(s, b, r, false);
    }
  }
  s->entries = entries;
  return true;
}

bool pqn_ggm_sparse_sweep(pqn_ggm_sparse *s, double most,
                          pqn_ggm_sparse_report *report) {
  const size_t colours = colour(s, s->order, s->ends);
  for (size_t c = 0, first = 0; c < colours; first = s->ends[c++]) {
    const batch b = {s->order + first, s->ends[c] - first, (int)c};
    if (!for_each_column(s, b, pqn_ggm_sparse_turn, most / 2) ||
        !mirror(s, b, true, most) ||
        !for_each_column(s, b, pqn_ggm_sparse_join, most) ||
        !mirror(s, b, false, most))
      return false;
    if (!pqn_ggm_pause(&s->work, (double)s->ends[c] / (double)s->model->p))
      break;
  }
  *report = (pqn_ggm_sparse_report){0};
  for (size_t j = 0; j < s->model->p; j++) {
    report->moved.change += s->report[j].moved.change;
    report->moved.weighted += s->report[j].moved.weighted;
    report->dropped += s->report[j].dropped;
    report->floored |= s->report[j].floored;
  }
  return true;
}
