/* The subproblem of block coordinate ascent for one group of m variables.
 *
 * Let T be the group's own block of K, B its other rows, and G the part of W on
 * those rows. The dual of maximising log det W over the group's columns is
 *
 *   minimise  -log det T + tr(S_T T) + tr(T^-1 B' G B) + 2 tr(S_B' B) +
 * penalty.
 *
 * With C = -B T^-1, the new columns of W are G C, and T^-1 + C' G C on the
 * diagonal; the gradient is S less those. Their Schur complement is T^-1, so W
 * stays positive definite however loosely this is solved. Its conditioning is
 * that of G times that of T, where the whole dual has that of W squared, and an
 * evaluation factorises only T. The general solver does the minimising. */
#include "model/ggm/blocks/block.h"

#include "linalg/dense.h"
#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/tiled_factor.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/ggm/tuning.h"

/* The rows of a tile. */
enum { STRIP = 32 };

/* The unknowns are the m x (m + a) matrix [T / UNIT, B'], in which each block
 * of B is contiguous. Matrices with a or m rows are padded to `tall` or `wide`.
 */
typedef struct {
  const pqn_ggm_iterate *at;
  size_t m, a, n, tall, wide;
  size_t blocks;
  pqn_weighted_norm
      *ball;          /* of each block of B, doubled for its mirror image */
  double *bound;      /* m x m: the weights of T */
  int *row;           /* the a rows of B in K */
  double *cov, *gram; /* S, laid out as the unknowns; and G */
  const double *anchor;
  double damping;
  double *sigma, *b, *c, *gc, *gc_rows,
      *cgc;               /* T^-1, B, C, G C, (G C)', C' G C */
  double *probe, *pivots; /* scratch */
} block;

static size_t padded(size_t n) {
  return (n + 7) / 8 * 8;
}

/* out = a b, for m columns of b, with the rows shared among threads. */
static void multiply_rows(const block *q, size_t rows, const double *a,
                          const int *columns, size_t inner, const double *b,
                          size_t b_stride, double *out) {
  const int team = pqn_team(q->at->threads, (double)(rows * inner * q->m) / 4);
  if (team == 1) {
    pqn_combine_many(rows, a, rows, columns, inner, q->m, b, b_stride, out,
                     rows);
    return;
  }
  PQN_PARALLEL_FOR(team)
  for (size_t top = 0; top < rows; top += STRIP)
    pqn_combine_many(pqn_min_size(STRIP, rows - top), a + top, rows, columns,
                     inner, q->m, b, b_stride, out + top, rows);
}

/* The same for the first `inner` columns of a. */
static void multiply(const block *q, size_t rows, size_t inner, const double *a,
                     const double *b, size_t b_stride, double *out) {
  multiply_rows(q, rows, a, NULL, inner, b, b_stride, out);
}

/* Sets T^-1, and returns log det T, or NaN. */
static double invert(const block *q, const double *x) {
  const size_t m = q->m;
  double *padded_t = q->cgc;
  pqn_fill(q->wide * m, 0, padded_t);
  for (size_t j = 0; j < m; j++)
    pqn_scale(m, UNIT, x + j * m, padded_t + j * q->wide);
  const double logdet = pqn_invert_small(m, padded_t, q->wide, q->pivots);
  for (size_t j = 0; j < m; j++)
    pqn_copy(m, padded_t + j * q->wide, q->sigma + j * m);
  return isfinite(logdet) ? logdet : NAN;
}

/* Sets T^-1, C and their products. Returns log det T, or NaN. */
static double implied_columns(const block *q, const double *x) {
  const size_t m = q->m, a = q->a;
  const double logdet = invert(q, x);
  if (isnan(logdet)) return NAN;
  pqn_scale(m * m, -1, q->sigma, q->probe);
  pqn_transpose(a, m, x + m * m, m, q->b, q->tall);
  multiply(q, q->tall, m, q->b, q->probe, m, q->c);
  multiply(q, q->tall, a, q->gram, q->c, q->tall, q->gc);
  pqn_transpose(m, a, q->gc, q->tall, q->gc_rows, q->wide);
  multiply(q, q->wide, a, q->gc_rows, q->c, q->tall, q->cgc);
  pqn_mirror_lower(m, q->cgc, q->wide);
  return logdet;
}

static double evaluate(void *state, const double *x, double *gradient) {
  const block *q = state;
  const size_t m = q->m, own = m * m, rest = q->n - own;
  double value = -implied_columns(q, x);
  if (isnan(value)) return INFINITY;
  for (size_t j = 0, t = 0; j < m; j++)
    for (size_t i = 0; i < m; i++, t++) {
      const double explained = q->cgc[i + j * q->wide];
      const double entry = UNIT * x[t],
                   damped = q->damping * (entry - q->anchor[t]);
      gradient[t] = UNIT * (q->cov[t] - q->sigma[t] - explained + damped);
      value +=
          entry * (q->cov[t] + explained) + damped * (entry - q->anchor[t]) / 2;
    }
  pqn_transpose(m, q->a, q->gc, q->tall, gradient + own, m);
  pqn_add_scaled(rest, q->cov + own, -1, gradient + own, gradient + own);
  pqn_scale(rest, 2, gradient + own, gradient + own);
  return value + 2 * pqn_dot(rest, q->cov + own, x + own);
}

static void prox(void *state, const double *x, double step, double *out) {
  const block *q = state;
  const size_t m = q->m;
  for (size_t j = 0; j < m; j++)
    for (size_t i = j; i < m; i++)
      out[j + i * m] = out[i + j * m] =
          pqn_shrink(x[i + j * m], step * q->bound[i + j * m]);
  for (size_t h = 0, first = m * m; h < q->blocks; first += q->ball[h++].n)
    pqn_weighted_prox(&q->ball[h], x + first, step, out + first);
}

static double penalty(void *state, const double *x) {
  const block *q = state;
  const size_t own = q->m * q->m;
  double sum = 0;
  for (size_t t = 0; t < own; t++)
    sum += x[t] == 0 ? 0 : q->bound[t] * fabs(x[t]);
  for (size_t h = 0, first = own; h < q->blocks; first += q->ball[h++].n)
    sum += q->ball[h].radius * pqn_weighted_value(&q->ball[h], x + first);
  return sum;
}

static double residual(void *state, const double *x, const double *gradient,
                       double value) {
  const block *q = state;
  (void)value;
  pqn_add_scaled(q->n, x, -PROBE, gradient, q->probe);
  prox(state, q->probe, PROBE, q->probe);
  pqn_add_scaled(q->n, q->probe, -1, x, q->probe);
  return pqn_norm(q->n, q->probe) / (2 * PROBE * sqrt((double)q->m));
}

/* The group's rows of the p x p matrix, in its own columns and those of B. */
static double *gather_rows(const block *q, size_t first, const double *from) {
  const size_t p = q->at->d.p;
  double *out = PQN_ALLOC(double, q->n);
  for (size_t t = 0; t < q->m + q->a; t++) {
    const size_t column = t < q->m ? first + t : (size_t)q->row[t - q->m];
    pqn_copy(q->m, from + first + column * p, out + t * q->m);
  }
  return out;
}

static block lay_out(const pqn_ggm_iterate *at, size_t g,
                     const pqn_working_set *partners) {
  const pqn_ggm_dense *d = &at->d;
  const size_t m = pqn_ggm_group_size(d, g), first = d->first[g];
  const size_t count = partners->size;
  block q = {.at = at,
             .m = m,
             .blocks = count,
             .ball = PQN_ALLOC(pqn_weighted_norm, count),
             .bound = PQN_ALLOC(double, m *m),
             .row = PQN_ALLOC(int, d->p)};
  double *weights = PQN_ALLOC(double, d->even ? 0 : m * d->p);
  for (size_t t = 0; t < count; t++) {
    const size_t h = (size_t)partners->member[t];
    q.ball[t] = pqn_ggm_block_ball(d, g, h, d->even ? NULL : weights + m * q.a);
    q.ball[t].radius *= 2;
    for (size_t i = d->first[h]; i < d->first[h + 1]; i++)
      q.row[q.a++] = (int)i;
  }

  for (size_t t = 0; t < m * m; t++)
    q.bound[t] = UNIT * pqn_ggm_radius(d, first + t % m, first + t / m);
  q.n = m * (m + q.a);
  q.tall = 8 * (padded(q.a) / 8 | 1); /* odd in cache lines */
  q.wide = padded(m);
  return q;
}

static void load(block *q, size_t first) {
  const size_t m = q->m, a = q->a;
  q->cov = gather_rows(q, first, q->at->d.cov);
  q->gram = q->at->spare;
  for (size_t j = 0; j < a; j++) {
    double *column = q->gram + j * q->tall;
    const double *from = q->at->w + (size_t)q->row[j] * q->at->stride;
    for (size_t i = 0; i < a; i++) column[i] = from[q->row[i]];
    pqn_fill(q->tall - a, 0, column + a);
  }
  q->sigma = PQN_ALLOC(double, m *m);
  q->b = pqn_zeros(q->tall * m);
  q->c = PQN_ALLOC(double, q->tall *m);
  q->gc = PQN_ALLOC(double, q->tall *m);
  q->gc_rows = pqn_zeros(q->wide * a);
  q->cgc = PQN_ALLOC(double, q->wide *m);
  q->probe = PQN_ALLOC(double, q->n);
  q->pivots = PQN_ALLOC(double, PQN_PIVOTS * q->wide);
}

static void store(const block *q, size_t first, const double *x,
                  double *columns) {
  const pqn_ggm_iterate *at = q->at;
  const size_t m = q->m, p = at->d.p;
  implied_columns(q, x);
  multiply_rows(q, at->stride, at->w, q->row, q->a, q->c, q->tall, columns);
  for (size_t j = 0; j < m; j++) {
    double *k = at->k + (first + j) * p;
    pqn_add_scaled(m, q->sigma + j * m, 1, q->cgc + j * q->wide,
                   columns + first + j * at->stride);
    pqn_fill(p, 0, k);
    pqn_scale(m, UNIT, x + j * m, k + first);
    for (size_t t = 0; t < q->a; t++) k[q->row[t]] = q->b[t + j * q->tall];
  }
  pqn_mirror_columns(p, first, m, at->k, p);
}

pqn_status pqn_ggm_solve_block(const pqn_ggm_iterate *at, size_t g,
                               const pqn_working_set *partners,
                               const pqn_control *control, double *columns) {
  const void *mark = pqn_mark();
  const size_t first = at->d.first[g];
  block q = lay_out(at, g, partners);
  load(&q, first);
  double *x = gather_rows(&q, first, at->k);
  q.anchor = pqn_clone(q.m * q.m, x);
  q.damping = DAMPING / pow(pqn_max_abs(q.m * q.m, x), 2);
  pqn_scale(q.m * q.m, 1 / UNIT, x, x);
  const pqn_problem problem = {
      .loss = {.n = q.n, .state = &q, .evaluate = evaluate},
      .op = {.n = q.n, .state = &q, .prox = prox, .value = penalty},
      .certificate = {residual, &q}};
  pqn_control spg = *control;
  spg.line_search = PQN_SEARCH_ARC;
  const pqn_progress progress =
      pqn_minimize(&problem, PQN_METHOD_SPG, &spg, x, PQN_ALLOC(double, q.n));
  store(&q, first, x, columns);
  pqn_release(mark);
  return progress.status;
}
