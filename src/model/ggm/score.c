/* Minus twice the log density of a row's observed cells is, up to a constant,
 *
 *   z' K z - log det K + log det K[m, m] - u' solve(K[m, m]) u,
 *
 * where m are the missing cells, z is the row with zeros at m, and u = K[m, ]
 * z. Small precisions are taken several at a time, as dense matrices. A large
 * one stays sparse, and its rows are shared among threads. */
#include <math.h>
#include <string.h>

#include "linalg/linear_system.h"
#include "linalg/runtime.h"
#include "linalg/tasks.h"
#include "linalg/threads.h"
#include "linalg/vector.h"
#include "model/ggm/ggm.h"
#include "model/ggm/tuning.h"

/* The rows are split this many ways, whatever the number of threads. */
enum { SHARES = 32 };

typedef struct {
  double *z;    /* the row, with zeros for its missing values */
  int *missing; /* the columns of those, */
  size_t count; /* and their number */
  bool as_last; /* does the row before lack the same cells? */
} row;

static row new_row(size_t p) {
  return (row){PQN_ALLOC(double, p), PQN_ALLOC(int, p), 0, false};
}

/* Returns whether the row has the same missing values as the one before. */
static inline bool read_row(row *r, size_t p, const double *x) {
  size_t count = 0;
  bool same = true;
  for (size_t j = 0; j < p; j++) {
    r->z[j] = x[j];
    if (!isnan(x[j])) continue;
    r->z[j] = 0;
    same = same && count < r->count && r->missing[count] == (int)j;
    r->missing[count++] = (int)j;
  }
  same = same && count == r->count;
  r->count = count;
  return same;
}

static const row *read_rows(const pqn_ggm_target *target, size_t p) {
  const size_t cells = target->n * p;
  row *rows = PQN_ALLOC(row, target->n);
  double *z = PQN_ALLOC(double, cells);
  int *missing = PQN_ALLOC(int, cells);
  for (row *r = rows; r < rows + target->n; missing += r++->count) {
    const size_t at = (size_t)(r - rows) * p;
    *r = (row){z + at, missing, 0, false};
    read_row(r, p, target->rows + at);
    r->as_last =
        r > rows && r->count == r[-1].count &&
        memcmp(missing, r[-1].missing, r->count * sizeof *missing) == 0;
  }
  return rows;
}

/* Writes K's entries to a dense matrix whose elements are `step` apart. */
static void spread(const pqn_ggm_precision *k, double *out, size_t step) {
  const size_t p = k->p;
  for (size_t j = 0; j < p; j++) out[(j + j * p) * step] = k->diagonal[j];
  for (size_t e = 0; e < k->count; e++) {
    const size_t i = (size_t)k->edge[e].row, j = (size_t)k->edge[e].column;
    out[(i + j * p) * step] = out[(j + i * p) * step] = k->edge[e].value;
  }
}

#define PQN_KERNEL_FILE "model/ggm/score_kernels.h"
#include "linalg/each_isa.h"

typedef struct {
  const pqn_ggm_target *target;
  const pqn_ggm_precision *k;
  pqn_routes *routes;
  pqn_ggm_columns full;
  double sum[SHARES];
} sparse_job;

/* K[m, m]. `place` is -1 throughout, before and after. */
static void take_part(const pqn_ggm_columns *k, const row *r, int *place,
                      pqn_ggm_precision *part) {
  part->p = r->count;
  part->count = 0;
  for (size_t t = 0; t < r->count; t++) {
    const size_t j = (size_t)r->missing[t];
    part->diagonal[t] = k->value[k->start[j]];
    for (size_t q = k->start[j] + 1; q < k->start[j + 1]; q++)
      if (place[k->row[q]] >= 0)
        pqn_ggm_add_edge(part, (size_t)place[k->row[q]], t, k->value[q]);
    place[j] = (int)t;
  }
  for (size_t t = 0; t < r->count; t++) place[r->missing[t]] = -1;
}

static void part_times(void *state, const double *v, double *out) {
  const pqn_ggm_precision *k = state;
  pqn_multiply(k->p, k->diagonal, v, out);
  for (const pqn_ggm_edge *e = k->edge; e < k->edge + k->count; e++) {
    out[e->row] += e->value * v[e->column];
    out[e->column] += e->value * v[e->row];
  }
}

static double column_dot(const pqn_ggm_columns *k, size_t j, const double *z) {
  double sum = 0;
  for (size_t q = k->start[j]; q < k->start[j + 1]; q++)
    sum += k->value[q] * z[k->row[q]];
  return sum;
}

/* u' solve(K[m, m]) u, whose error is the square of that of the solution. */
static double explained(const pqn_ggm_columns *k, pqn_ggm_precision *part,
                        const row *r, double *work) {
  const size_t m = r->count;
  const pqn_linear_system system = {m, part, part_times,
                                    .diagonal = part->diagonal};
  for (size_t t = 0; t < m; t++)
    work[t] = column_dot(k, (size_t)r->missing[t], r->z);
  pqn_conjugate cg = pqn_start_conjugate(&system, work, work + 3 * m, work);
  double total = 0;
  while (cg.steps < 10 * m && pqn_conjugate_step(&cg)) {
    total += cg.length * cg.energy;
    if (cg.energy <= 1e-15 * total) break;
  }
  return total;
}

static void score_share(void *state, size_t share) {
  sparse_job *job = state;
  const pqn_ggm_target *target = job->target;
  const size_t p = job->k->p, first = target->n * share / SHARES,
               end = target->n * (share + 1) / SHARES;
  if (first == end) return;
  const void *mark = pqn_mark();
  row r = new_row(p);
  pqn_ggm_precision part = {0};
  pqn_ggm_reset(&part, p);
  int *place = memset(PQN_ALLOC(int, p), 0xff, p * sizeof(int));
  double *work = PQN_ALLOC(double, 4 * p), logdet = 0;
  for (size_t i = first; i < end; i++) {
    double sum = 0;
    if (!read_row(&r, p, target->rows + i * p) && r.count > 0) {
      take_part(&job->full, &r, place, &part);
      logdet = pqn_ggm_logdet(&part, 1, job->routes);
    }
    if (r.count > 0) sum = logdet - explained(&job->full, &part, &r, work);
    for (size_t j = 0; !target->products && j < p; j++)
      sum += r.z[j] * column_dot(&job->full, j, r.z);
    job->sum[share] += target->weights[i] * sum;
    pqn_poll();
  }
  pqn_release(mark);
}

static double sparse_terms(const pqn_ggm_target *target, pqn_ggm_fit *fit,
                           int threads) {
  const pqn_ggm_precision *k = &fit->precision;
  sparse_job job = {target, k, &fit->routes, pqn_ggm_both_triangles(k), {0}};
  const double work = (double)target->n * (double)job.full.start[k->p];
  pqn_run_tasks(&(pqn_tasks){SHARES, &job, .advance = score_share},
                pqn_team(threads, work));
  return pqn_sum(SHARES, job.sum);
}

void pqn_ggm_score(const pqn_ggm_target *target, size_t count,
                   pqn_ggm_fit *fits, int threads) {
  if (count == 0) return;
  const void *mark = pqn_mark();
  const pqn_ggm products = {.p = fits->precision.p, .cov = target->products};
  const bool in_lanes = target->n > 0 && target->products &&
                        pqn_prefers_route(&fits->routes, "vector_scores",
                                          products.p <= SMALL_SIZE);
  for (pqn_ggm_fit *fit = fits; fit < fits + count; fit++) {
    const pqn_ggm_precision *k = &fit->precision;
    if (isnan(fit->logdet))
      fit->logdet = pqn_ggm_logdet(k, threads, &fit->routes);
    fit->loss = -fit->logdet;
    if (target->products || target->n == 0)
      fit->loss += target->products ? pqn_ggm_trace(&products, k) : fit->trace;
    if (in_lanes)
      pqn_record_route(&fit->routes, "vector_scores");
    else if (target->n > 0)
      fit->loss += sparse_terms(target, fit, threads);
  }
  if (in_lanes) PQN_DISPATCH(add_missing_terms)(target, count, fits);
  pqn_release(mark);
}
