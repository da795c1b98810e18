/* The duality gap of gap.c, for a sparse W.
 *
 * V is W, with zeros for all that was dropped, plus a matrix D that sets the
 * diagonal and the edges, plus one that clips the strays outside their boxes. A
 * pair that is neither listed nor large in W is inside its box. So V is
 * feasible in every entry. R = V K - I is summed a column at a time, except
 * that the strays' part is bounded by norms. The Frobenius norm of R bounds
 * tr(R R), and that or any other norm bounds its eigenvalues.
 *
 * Dropping may have left W indefinite. But no eigenvalue of K is nearer to zero
 * than (1 - |R|) / |V|. So K is positive definite if something nearer than that
 * to it has a Cholesky factor. */
#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"
#include "model/ggm/sparse/sparse.h"

enum { HANDFUL = 16 };
static const double FLOPS_PER_POLL = 4e7;

typedef struct {
  const pqn_ggm_sparse *s;
  pqn_ggm_columns k;
  double *d; /* in the pattern of k */
  /* Of each column: the squares and the sum of its strays, its part of tr(S K),
   * its absolute sum in W + D, and its squares and absolute sum in R. */
  double *strays, *stray_sum, *trace, *size, *squares, *sum;
} measure;

static void add_column_of_w(const pqn_ggm_sparse *s,
                            pqn_ggm_sparse_worker *work, int j, double weight) {
  pqn_ggm_add_to_sum(work, 1, &j, s->diagonal + j, weight);
  pqn_ggm_add_to_sum(work, s->w[j].count, s->w[j].row, s->w[j].value, weight);
}

static void snap(const measure *m, pqn_ggm_sparse_worker *work, size_t j) {
  const pqn_ggm_sparse *s = m->s;
  const size_t first = m->k.start[j], end = m->k.start[j + 1];
  const double *centre = work->base->centre, unit = s->scale[j] * s->scale[j];
  double *w = work->base->column, strays = 0, stray_sum = 0;
  add_column_of_w(s, work, (int)j, 1);
  pqn_ggm_know_listed(s, work, j);
  pqn_ggm_know_large(s, work, j);
  double trace = pqn_ggm_cov(s->model, j, j) * unit * m->k.value[first];
  m->d[first] = pqn_ggm_variance(s->model, s->lambda, j) * unit - w[j];
  for (size_t q = first + 1; q < end; q++) {
    const int i = m->k.row[q];
    pqn_ggm_know(s, work, i, j);
    const double bound = pqn_ggm_sparse_bound(s, (size_t)i, j);
    m->d[q] = centre[i] + copysign(bound, m->k.value[q]) - w[i];
    trace += centre[i] * m->k.value[q];
  }
  pqn_ggm_add_to_sum(work, end - first, m->k.row + first, m->d + first, 1);
  for (size_t e = 0; e < work->knowns; e++) {
    const size_t i = (size_t)work->known[e];
    const double past =
        pqn_max(fabs(w[i] - centre[i]) - pqn_ggm_sparse_bound(s, i, j), 0);
    strays += past * past;
    stray_sum += past;
  }
  m->strays[j] = strays;
  m->stray_sum[j] = stray_sum;
  m->trace[j] = trace;
  m->size[j] = s->diagonal[j] + pqn_sum_abs(s->w[j].count, s->w[j].value) +
               pqn_sum_abs(end - first, m->d + first);
  pqn_ggm_clear_sum(work);
  pqn_ggm_forget(work);
}

static void residual(const measure *m, pqn_ggm_sparse_worker *work, size_t j) {
  const pqn_ggm_columns *k = &m->k;
  double squares = 0, sum = 0;
  for (size_t q = k->start[j]; q < k->start[j + 1]; q++) {
    const size_t first = k->start[k->row[q]], end = k->start[k->row[q] + 1];
    add_column_of_w(m->s, work, k->row[q], k->value[q]);
    pqn_ggm_add_to_sum(work, end - first, k->row + first, m->d + first,
                       k->value[q]);
  }
  work->base->column[j] -= 1;
  for (size_t e = 0; e < work->sums; e++) {
    const double entry = work->base->column[work->summed[e]];
    squares += entry * entry;
    sum += fabs(entry);
  }
  m->squares[j] = squares;
  m->sum[j] = sum;
  pqn_ggm_clear_sum(work);
}

static void for_each_column(const measure *m,
                            void (*job)(const measure *m,
                                        pqn_ggm_sparse_worker *work,
                                        size_t j)) {
  const pqn_ggm_sparse *s = m->s;
  const size_t p = s->model->p;
  for (size_t first = 0, end; first < p; first = end, pqn_poll()) {
    double flops = 0;
    for (end = first; end < p && flops < FLOPS_PER_POLL * s->workers; end++)
      flops += 10 * (double)(m->k.start[end + 1] - m->k.start[end] + 1) *
               (double)(s->w[end].count + 30);
    PQN_PARALLEL_TASKS(pqn_team(s->workers, flops))
    for (size_t from = first; from < end; from += HANDFUL)
      for (size_t j = from; j < pqn_min_size(from + HANDFUL, end); j++)
        job(m, s->worker + pqn_thread(), j);
  }
}

void pqn_ggm_sparse_gap(pqn_ggm_sparse *s, const pqn_ggm_precision *k,
                        double wanted, pqn_ggm_fit *fit) {
  const size_t p = k->p;
  pqn_ggm_sparse_workers(s, 1, 0, 0);
  const void *mark = pqn_mark();
  measure m = {s, pqn_ggm_both_triangles(k),
               .d = PQN_ALLOC(double, p + 2 * k->count)};
  PQN_ALLOC_EACH(p, &m.strays, &m.stray_sum, &m.trace, &m.size, &m.squares,
                 &m.sum);
  for_each_column(&m, snap);
  for_each_column(&m, residual);
  double norm = 0;
  bool dominant = true;
  for (size_t j = 0; j < p; j++) {
    const double sum =
        pqn_sum_abs(m.k.start[j + 1] - m.k.start[j], m.k.value + m.k.start[j]);
    norm = pqn_max(norm, sum);
    dominant = dominant && sum < 2 * k->diagonal[j];
  }
  const double strays = sqrt(pqn_sum(p, m.strays));
  const double frobenius = sqrt(pqn_sum(p, m.squares));
  const double r = frobenius + norm * strays;
  const double spread = pqn_max_abs(p, m.stray_sum);
  const double radius =
      isnan(r) ? INFINITY : pqn_min(r, pqn_max_abs(p, m.sum) + norm * spread);
  const double clearance = (1 - radius) / (pqn_max_abs(p, m.size) + spread);
  fit->trace = pqn_sum(p, m.trace);
  fit->gap = radius < 1 ? r * r / (2 * (1 - radius)) : INFINITY;
  fit->logdet = NAN;
  pqn_release(mark);
  if (dominant || !isfinite(fit->gap) || fit->gap > wanted) return;
  fit->logdet = pqn_ggm_logdet_within(k, clearance, s->work.threads,
                                      s->work.task->control->routes);
  if (isnan(fit->logdet)) fit->gap = INFINITY;
}
