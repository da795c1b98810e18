/* One column's turn, as in column.c, with W and S in the form of sparse.h. */
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/ggm/sparse/sparse.h"
#include "model/ggm/tuning.h"

enum { SUMMED = 1, KNOWN = 2 };

void pqn_ggm_add_to_sum(pqn_ggm_sparse_worker *work, size_t count,
                        const int *row, const double *value, double weight) {
  double *sum = work->base->column;
  unsigned char *flags = work->flags;
  int *summed = work->summed;
  size_t sums = work->sums;
  for (size_t e = 0; e < count; e++) {
    const int i = row[e];
    const unsigned char before = flags[i];
    sum[i] += weight * value[e];
    summed[sums] = i;
    sums += !(before & SUMMED);
    flags[i] = before | SUMMED;
  }
  work->sums = sums;
}

void pqn_ggm_clear_sum(pqn_ggm_sparse_worker *work) {
  for (size_t e = 0; e < work->sums; e++) {
    work->base->column[work->summed[e]] = 0;
    work->flags[work->summed[e]] &= KNOWN;
  }
  work->sums = 0;
}

static void learn(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work, int i,
                  size_t j, double entry) {
  work->base->centre[i] = entry * (s->scale[i] * s->scale[j]);
  work->flags[i] |= KNOWN;
  work->known[work->knowns++] = i;
}

void pqn_ggm_know(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work, int i,
                  size_t j) {
  if (!(work->flags[i] & KNOWN))
    learn(s, work, i, j, pqn_ggm_cov(s->model, (size_t)i, j));
}

void pqn_ggm_know_listed(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                         size_t j) {
  for (size_t e = s->listed.start[j]; e < s->listed.start[j + 1]; e++)
    learn(s, work, s->listed.row[e], j, s->listed.value[e]);
}

void pqn_ggm_know_large(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                        size_t j) {
  const double safe =
      s->scale[j] * pqn_max(s->lambda - s->model->pairs->level, 0);
  for (size_t e = 0; !s->model->pairs->only_listed && e < work->sums; e++) {
    const int i = work->summed[e];
    const double size = fabs(work->base->column[i]);
    if (size > safe * s->least_scale && size > safe * s->scale[i] &&
        (size_t)i != j)
      pqn_ggm_know(s, work, i, j);
  }
}

void pqn_ggm_forget(pqn_ggm_sparse_worker *work) {
  for (size_t e = 0; e < work->knowns; e++)
    work->flags[work->known[e]] &= SUMMED;
  work->knowns = 0;
}

/* What is left of the last block is lost, but its pages were never touched. */
void pqn_ggm_keep_spare(pqn_ggm_sparse_worker *work, size_t count) {
  if (count <= work->spare) return;
  work->spare = 2 * count + 16384;
  work->spare_row = PQN_ALLOC(int, work->spare);
  work->spare_value = PQN_ALLOC(double, work->spare);
}

bool pqn_ggm_grow_column(pqn_ggm_sparse_worker *work,
                         pqn_ggm_sparse_column *column, size_t count,
                         bool may_allocate) {
  if (count <= column->capacity) return true;
  const size_t capacity = pqn_ggm_column_capacity(count);
  if (capacity > work->spare && !may_allocate) return false;
  pqn_ggm_keep_spare(work, capacity);
  if (column->count > 0) {
    memcpy(work->spare_row, column->row, column->count * sizeof(int));
    pqn_copy(column->count, column->value, work->spare_value);
  }
  column->row = work->spare_row;
  column->value = work->spare_value;
  column->capacity = capacity;
  work->spare_row += capacity;
  work->spare_value += capacity;
  work->spare -= capacity;
  return true;
}

/* Gives the lasso the members that it lacks, and its G and gradient. */
static void load_lasso(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                       size_t j) {
  pqn_ggm_lasso *q = &work->base->lasso;
  for (; q->size < work->base->set.size; q->size++) {
    const int i = q->index[q->size];
    pqn_ggm_know(s, work, i, j);
    work->slot[i] = (int)q->size;
    q->beta[q->size] = work->base->beta[i];
    q->bound[q->size] = pqn_ggm_sparse_bound(s, (size_t)i, j);
  }
  size_t stride;
  double *gram = pqn_ggm_blank_gram(q, &stride);
  for (size_t t = 0; t < q->size; t++, gram += stride) {
    const pqn_ggm_sparse_column *column = &s->w[q->index[t]];
    /* The rows that are no members land on the diagonal, which comes last. */
    for (size_t e = 0; e < column->count; e++) {
      const int slot = work->slot[column->row[e]];
      gram[slot < 0 ? t : (size_t)slot] = column->value[e];
    }
    gram[t] = s->diagonal[q->index[t]];
    q->gradient[t] = -work->base->centre[q->index[t]];
  }
  pqn_ggm_complete_gradient(q);
}

/* The sum becomes W b. */
static void predict_column(const pqn_ggm_sparse *s,
                           pqn_ggm_sparse_worker *work) {
  const pqn_ggm_lasso *q = &work->base->lasso;
  pqn_ggm_clear_sum(work);
  for (size_t t = 0; t < q->size; t++) {
    const int *i = q->index + t;
    if (q->beta[t] == 0) continue;
    pqn_ggm_add_to_sum(work, 1, i, s->diagonal + *i, q->beta[t]);
    pqn_ggm_add_to_sum(work, s->w[*i].count, s->w[*i].row, s->w[*i].value,
                       q->beta[t]);
  }
}

/* The variable of j's batch that is furthest outside its box, and how far. */
typedef struct {
  int variable;
  double past;
} rival;

static bool grow_set(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                     size_t j, rival *worst) {
  pqn_ggm_worker *base = work->base;
  pqn_ggm_know_large(s, work, j);
  *worst = (rival){-1, 0};
  for (size_t e = 0; e < work->knowns; e++) {
    const size_t i = (size_t)work->known[e];
    const double past =
        fabs(base->column[i] - base->centre[i]) - pqn_ggm_sparse_bound(s, i, j);
    if (!(past > 0)) continue;
    if (s->colour[i] != s->colour[j])
      pqn_working_set_offer(&base->set, i, past);
    else if (past > worst->past)
      *worst = (rival){(int)i, past};
  }
  const double *past = base->set.violation;
  if (!(pqn_dot(base->set.offered, past, past) > s->tol * s->tol)) return false;
  pqn_working_set_grow(&base->set, LEAST_GROWTH);
  return true;
}

static bool regress(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                    size_t j, size_t most, rival *worst) {
  pqn_ggm_worker *base = work->base;
  for (size_t e = s->start[j]; e < s->start[j + 1]; e++)
    pqn_working_set_add(&base->set, (size_t)s->neighbour[e]);
  base->lasso.size = 0;
  while (base->set.size <= most) {
    load_lasso(s, work, j);
    pqn_ggm_solve_lasso(&base->lasso, s->tol);
    predict_column(s, work);
    if (!grow_set(s, work, j, worst)) return true;
  }
  return false;
}

static void touch(const pqn_ggm_sparse *s, int row) {
  if (!__atomic_load_n(s->touched + row, __ATOMIC_RELAXED))
    __atomic_store_n(s->touched + row, true, __ATOMIC_RELAXED);
}

/* Lists the entries of the sum that column j is to have, and zeroes those that
 * are too small. Returns how many it listed. */
static size_t sift(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                   size_t j, double *dropped) {
  pqn_ggm_worker *base = work->base;
  size_t count = 0;
  double squares = 0;
  base->column[j] = 0;
  for (size_t e = 0; e < work->sums; e++) {
    const int i = work->summed[e];
    const double value = base->column[i];
    const bool kept = fabs(value) > s->drop;
    base->list[count] = i;
    base->values[count] = value;
    count += kept & (s->colour[i] != s->colour[j]);
    base->column[i] = kept ? value : 0;
    squares += kept ? 0 : value * value;
  }
  *dropped = squares;
  return count;
}

/* Puts the listed entries in place of column j. Returns its squared change. */
static double replace(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                      size_t j, size_t count) {
  pqn_ggm_sparse_column *column = &s->w[j];
  double change = 0;
  pqn_ggm_add_to_sum(work, column->count, column->row, column->value, -1);
  for (size_t e = 0; e < work->sums; e++) {
    const double step = work->base->column[work->summed[e]];
    change += step * step;
  }
  for (size_t e = 0; e < column->count; e++) touch(s, column->row[e]);
  for (size_t e = 0; e < count; e++) {
    column->row[e] = work->base->list[e];
    column->value[e] = work->base->values[e];
  }
  column->fresh = 0;
  column->fresh_end = column->count = count;
  return change;
}

static bool finish_turn(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                        size_t j, rival worst, bool may_allocate) {
  pqn_ggm_worker *base = work->base;
  const pqn_ggm_lasso *q = &base->lasso;
  pqn_ggm_regression *regression = &s->regression[j];
  double explained = 0, dropped;
  for (size_t t = 0; t < q->size; t++)
    explained += q->beta[t] * base->column[q->index[t]];
  const size_t count = sift(s, work, j, &dropped);
  if (!may_allocate && base->spare < 2 * q->size + 8) return false;
  if (!pqn_ggm_grow_column(work, &s->w[j], count, may_allocate)) return false;
  const double change = replace(s, work, j, count) + worst.past * worst.past;
  pqn_ggm_store(base, 0, regression);
  if (worst.variable >= 0) {
    regression->index[regression->count] = worst.variable;
    regression->beta[regression->count++] = 0;
  }
  const double variance =
      pqn_ggm_variance(s->model, s->lambda, j) * s->scale[j] * s->scale[j];
  const double floor = SPARSE_FLOOR_SHARE * pqn_ggm_floor(base);
  const bool floored = !(variance - explained >= floor);
  const double precision = 1 / (floored ? floor : variance - explained);
  s->diagonal[j] = floored ? explained + floor : variance;
  regression->precision = precision;
  s->report[j] =
      (pqn_ggm_sparse_report){{change, change * precision * precision},
                              dropped * precision * precision,
                              floored};
  return true;
}

bool pqn_ggm_sparse_turn(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                         size_t j, bool may_allocate) {
  pqn_ggm_worker *base = work->base;
  const pqn_ggm_regression *last = &s->regression[j];
  const size_t count = last->count;
  rival worst = {-1, 0};
  for (size_t e = 0; e < count; e++) base->beta[last->index[e]] = last->beta[e];
  pqn_ggm_know_listed(s, work, j);
  bool done =
      regress(s, work, j, may_allocate ? s->model->p : LARGE_LASSO, &worst);
  for (size_t e = 0; e < count; e++) base->beta[last->index[e]] = 0;
  done = done && finish_turn(s, work, j, worst, may_allocate);
  for (size_t t = 0; t < base->set.size; t++)
    work->slot[base->set.member[t]] = -1;
  pqn_working_set_clear(&base->set);
  pqn_ggm_clear_sum(work);
  pqn_ggm_forget(work);
  return done;
}

bool pqn_ggm_sparse_join(const pqn_ggm_sparse *s, pqn_ggm_sparse_worker *work,
                         size_t j, bool may_allocate) {
  const pqn_ggm_regression *r = &s->regression[j];
  pqn_ggm_sparse_column *own = &s->w[j];
  for (size_t t = 0; t < r->count; t++) {
    if (r->beta[t] == 0) continue;
    /* The fresh rows are in increasing order. */
    const pqn_ggm_sparse_column *column = &s->w[r->index[t]];
    size_t end = column->fresh;
    while (end < column->count && (size_t)column->row[end] < j) end++;
    if (end > column->fresh)
      pqn_ggm_add_to_sum(work, end - column->fresh, column->row + column->fresh,
                         column->value + column->fresh, r->beta[t]);
  }
  size_t count = own->count;
  for (size_t e = 0; e < work->sums; e++)
    count += fabs(work->base->column[work->summed[e]]) > s->drop;
  const bool done = pqn_ggm_grow_column(work, own, count, may_allocate);
  own->fresh = own->count;
  for (size_t e = 0; done && e < work->sums; e++) {
    const double value = work->base->column[work->summed[e]];
    if (!(fabs(value) > s->drop)) continue;
    own->row[own->count] = work->summed[e];
    own->value[own->count++] = value;
  }
  own->fresh_end = own->count;
  pqn_ggm_clear_sum(work);
  return done;
}
