/* With the rest of W fixed, the best column j is W b, where b solves a lasso
 * with Gram matrix W (Banerjee, El Ghaoui and d'Aspremont, 2008; Friedman,
 * Hastie and Tibshirani, 2008).
 *
 * The residual variance W[j, j] - b' W b is then a Schur complement, so W stays
 * positive definite as long as it is positive. It is kept above a floor by
 * raising W[j, j], which is the dual of a cap on K[j, j]. So a turn is safe
 * from any positive definite W, feasible or not, for any S, and however loosely
 * the lasso is solved. */
#include "model/ggm/column.h"

#include "linalg/runtime.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "model/ggm/scan.h"
#include "model/ggm/tuning.h"

typedef struct {
  const pqn_ggm_component *c;
  pqn_ggm_worker *work;
  double *old; /* the column in W */
  size_t rows; /* that may be regressors */
  double tol;
} column;

/* Adds the working set's new members to the lasso. Their starting values come
 * from the worker's `beta`, which is left zero. */
static void extend_lasso(pqn_ggm_worker *work) {
  pqn_ggm_lasso *q = &work->lasso;
  for (; q->size < work->set.size; q->size++) {
    const int i = q->index[q->size];
    q->beta[q->size] = work->beta[i];
    q->bound[q->size] = work->bound[i];
    work->beta[i] = 0;
    work->set.contains[i] = true;
  }
}

/* The working set starts with the column's last edges. It also takes the
 * entries of W that are at their bounds, since those are edges that other
 * columns have found since then. It is sorted, which is faster to gather. */
static void open_set(const column *t, const pqn_ggm_regression *last,
                     bool bordering) {
  pqn_ggm_worker *work = t->work;
  for (size_t e = 0; e < last->count; e++) {
    const size_t i = (size_t)last->index[e] - t->c->first;
    if (i < t->rows && isfinite(work->bound[i])) work->beta[i] = last->beta[e];
  }
  work->set.size =
      pqn_ggm_outside(t->rows, bordering ? work->centre : t->old, work->centre,
                      work->bound, NEAR_BOUND, work->beta, work->set.member);
  work->lasso.size = 0;
  extend_lasso(work);
}

/* column = W b */
static void predict_column(const column *t) {
  pqn_ggm_worker *work = t->work;
  const pqn_ggm_lasso *q = &work->lasso;
  size_t count = 0;
  for (size_t e = 0; e < q->size; e++) {
    work->list[count] = q->index[e];
    work->values[count] = q->beta[e];
    count += q->beta[e] != 0;
  }
  pqn_combine(t->rows, t->c->w, t->c->stride, work->list, count, work->values,
              work->column);
}

/* An entry of the new column that lies outside its box violates the KKT
 * conditions. Admits the worst of those to the working set, or returns false if
 * all the violations together are within the tolerance. */
static bool grow_set(const column *t) {
  pqn_ggm_worker *work = t->work;
  pqn_working_set *set = &work->set;
  const size_t found = pqn_ggm_outside(t->rows, work->column, work->centre,
                                       work->bound, 1, NULL, work->list);
  for (size_t e = 0; e < found; e++) {
    const size_t i = (size_t)work->list[e];
    pqn_working_set_offer(
        set, i, fabs(work->column[i] - work->centre[i]) - work->bound[i]);
  }
  if (!(pqn_dot(set->offered, set->violation, set->violation) >
        t->tol * t->tol))
    return false;
  pqn_working_set_grow(set, LEAST_GROWTH);
  extend_lasso(work);
  return true;
}

/* Leaves b in the worker's lasso, and W b in its column; or returns false if
 * the set would have more than `most` members. */
static bool regress(const column *t, size_t most) {
  pqn_ggm_worker *work = t->work;
  pqn_ggm_lasso *q = &work->lasso;
  for (size_t round = 0, kept = 0; q->size <= most; round++) {
    pqn_ggm_gather(q, kept, t->c->w, t->c->stride);
    for (size_t e = 0; e < q->size; e++) {
      const int i = q->index[e];
      q->gradient[e] = (round > 0 ? work->column[i] : 0) - work->centre[i];
    }
    if (round == 0) pqn_ggm_complete_gradient(q);
    pqn_ggm_solve_lasso(q, t->tol);
    predict_column(t);
    kept = q->size;
    if (!grow_set(t)) return true;
  }
  return false;
}

/* b' x */
static double weigh(const pqn_ggm_lasso *q, const double *x) {
  double sum = 0;
  for (size_t e = 0; e < q->size; e++) sum += q->beta[e] * x[q->index[e]];
  return sum;
}

/* Does over-relaxation keep W safely positive definite? A column that moves
 * 1 + omega times as far has the Schur complement
 *
 *   (1 - omega^2) residual + omega^2 old - 2 omega (1 + omega) gain,
 *
 * where `gain` is b' times the move. The old column's complement is positive,
 * less any `drop` in the diagonal. */
static bool may_over_relax(double omega, double residual, double gain,
                           double drop) {
  return omega * omega * (residual + pqn_max(drop, 0)) +
             2 * omega * (1 + omega) * gain <
         residual / 2;
}

pqn_ggm_turn pqn_ggm_take_turn(const pqn_ggm_component *c,
                               pqn_ggm_worker *worker, pqn_ggm_batch batch,
                               size_t j, pqn_ggm_sweep_plan plan) {
  const column t = {c, worker, c->w + j * c->stride,
                    plan.bordering ? batch.first : c->size, plan.tol};
  pqn_ggm_turn turn = {0};
  pqn_ggm_load_box(c, worker, j, 0, t.rows);
  /* An infinite bound keeps the batch's own variables out of the regression. */
  pqn_fill(batch.end - batch.first, INFINITY, worker->bound + batch.first);
  open_set(&t, &c->regression[j], plan.bordering);
  turn.done = regress(&t, batch.end - batch.first > 1 ? LARGE_LASSO : c->size);
  pqn_working_set_clear(&worker->set);
  if (!turn.done) return turn;

  pqn_ggm_store(worker, c->first, &c->regression[j]);
  double variance = pqn_ggm_scaled_variance(c, j);
  const double explained = weigh(&worker->lasso, worker->column);
  const double floor = plan.relax * pqn_ggm_floor(worker);
  double residual = variance - explained;
  if (!(residual >= floor)) {
    turn.report.floor = residual = floor;
    variance = explained + floor;
  } else if (!plan.bordering) {
    /* A column with small coefficients settles quickly by itself, and would
     * only be made to oscillate. */
    const double size =
        pqn_min(pqn_sum_abs(worker->lasso.size, worker->lasso.beta), 1);
    const double omega = plan.omega * size * size;
    if (may_over_relax(omega, residual,
                       explained - weigh(&worker->lasso, t.old),
                       t.old[j] - variance))
      turn.omega = omega;
  }
  c->regression[j].precision = 1 / residual;
  worker->column[j] = variance;
  double change = pqn_ggm_replace(t.rows, worker->column, turn.omega, t.old);
  if (plan.bordering) change += (variance - t.old[j]) * (variance - t.old[j]);
  t.old[j] = variance;
  turn.report.moved = (pqn_ggm_change){change, change / (residual * residual)};
  return turn;
}
