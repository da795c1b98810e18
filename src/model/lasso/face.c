/* The two-metric step of the lasso's subproblem (Schmidt, Kim and Sra, 2011,
 * section 11.5.1). On a face the penalty is smooth: a group with norm r and
 * direction u adds the slope amount * u and the curvature amount (I - u u') /
 * r, which is zero for a single coefficient. The Newton step is projected back:
 * a group that would turn about goes to zero, and bounds clip. */
#include <math.h>

#include "linalg/linear_system.h"
#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/lasso/subproblem.h"
#include "model/lasso/tuning.h"

static double lower_of(const pqn_lasso_step *s, size_t i) {
  return s->model->form->lower[s->model->column[s->face[i]]];
}

static double upper_of(const pqn_lasso_step *s, size_t i) {
  return s->model->form->upper[s->model->column[s->face[i]]];
}

/* Is the penalty curved on this part? */
static bool is_curved(const pqn_lasso_step *s, const pqn_face_group *part) {
  return part->amount > 0 &&
         pqn_lasso_group_size(s->model->form, part->group) > 1;
}

static void add_part(pqn_lasso_step *s, pqn_face_group part, size_t size) {
  const pqn_quadratic *q = s->model;
  const double rate = part.amount > 0 ? part.amount / part.norm : 0;
  for (size_t slot = part.slot; slot < part.slot + size; slot++) {
    const size_t i = s->face_size;
    const double beta = s->beta[slot];
    s->face[i] = (int)slot;
    if (beta <= lower_of(s, i) || beta >= upper_of(s, i)) continue;
    if (!(q->diagonal[slot] > 0)) continue;
    s->slope[i] = pqn_quadratic_slope(q, slot) + part.ridge * beta;
    s->descent[i] = -s->slope[i] - rate * beta;
    s->diagonal[i] = q->diagonal[slot] + part.ridge;
    if (is_curved(s, &part))
      s->diagonal[i] += rate * (1 - beta / part.norm * beta / part.norm);
    s->face_size++;
  }
  part.end = s->face_size;
  if (part.end > part.first) s->parts[s->face_groups++] = part;
}

static void find_face(pqn_lasso_step *s) {
  const pqn_quadratic *q = s->model;
  s->face_size = s->face_groups = 0;
  for (size_t k = 0, slot = 0; k < q->groups; k++) {
    const size_t group = (size_t)q->group[k];
    const size_t size = pqn_lasso_group_size(q->form, group);
    const pqn_face_group part = {.group = group,
                                 .slot = slot,
                                 .first = s->face_size,
                                 .norm = size == 1
                                             ? fabs(s->beta[slot])
                                             : pqn_norm(size, s->beta + slot),
                                 .amount = s->lambda * q->form->penalty[group],
                                 .ridge = pqn_lasso_ridge(s, group)};
    if (part.norm > 0 || part.amount == 0) add_part(s, part, size);
    slot += size;
  }
}

/* beta'v over one part. */
static double along_beta(const pqn_lasso_step *s, const pqn_face_group *part,
                         const double *v) {
  double sum = 0;
  for (size_t i = part->first; i < part->end; i++)
    sum += s->beta[s->face[i]] * v[i];
  return sum;
}

static void face_times(void *state, const double *v, double *out) {
  pqn_lasso_step *s = state;
  s->products++;
  pqn_quadratic_times(s->model, s->face, s->face_size, v, out);
  for (const pqn_face_group *part = s->parts; part < s->parts + s->face_groups;
       part++) {
    for (size_t i = part->first; part->ridge > 0 && i < part->end; i++)
      out[i] += part->ridge * v[i];
    if (!is_curved(s, part)) continue;
    const double radial = along_beta(s, part, v) / part->norm / part->norm;
    for (size_t i = part->first; i < part->end; i++)
      out[i] +=
          part->amount / part->norm * (v[i] - radial * s->beta[s->face[i]]);
  }
}

static bool solve_by_factor(pqn_lasso_step *s) {
  const pqn_quadratic *q = s->model;
  const size_t n = s->face_size;
  const void *mark = pqn_mark();
  double *a = PQN_ALLOC(double, n *n);
  for (const pqn_face_group *part = s->parts; part < s->parts + s->face_groups;
       part++)
    for (size_t j = part->first; j < part->end; j++) {
      const double *column = q->hessian + (size_t)s->face[j] * q->capacity;
      for (size_t i = 0; i < n; i++) a[i + j * n] = column[s->face[i]];
      for (size_t i = part->first; is_curved(s, part) && i < part->end; i++)
        a[i + j * n] -= part->amount / part->norm *
                        (s->beta[s->face[i]] / part->norm) *
                        (s->beta[s->face[j]] / part->norm);
      a[j + j * n] = s->diagonal[j];
    }
  pqn_copy(n, s->descent, s->direction);
  const bool solved = pqn_solve_by_factor(n, a, s->direction, s->work);
  pqn_release(mark);
  return solved;
}

/* Once conjugate gradients have proved slow, a factor is kept if it can be. */
static bool keeps_factor(const pqn_lasso_step *s) {
  const pqn_lasso_form *form = s->model->form;
  return (s->factor.size > 0 ||
          s->products > LEAST_PRODUCTS + s->face_size / SLOTS_PER_PRODUCT) &&
         form->family.quadratic && form->alpha == 1 &&
         form->groups == form->z.columns;
}

/* Returns false if the direction was cut short. With a stored Hessian, a
 * factorisation takes over once the budget would cost as much. */
static bool find_direction(pqn_lasso_step *s, double tolerance) {
  const size_t n = s->face_size, worth = n / 3 + 5;
  const bool stored = s->model->stored == PQN_DENSE;
  if (stored && s->exact && solve_by_factor(s)) return true;
  if (stored && keeps_factor(s) &&
      pqn_lasso_factor_solve(&s->factor, s->model, s->face, n, s->descent,
                             s->direction))
    return true;
  const pqn_linear_system system = {n, s, face_times, PQN_FLAT,
                                    .diagonal = s->diagonal};
  const double reduction = pqn_clip(tolerance / 2 / pqn_max_abs(n, s->descent),
                                    LEAST_REDUCTION, MOST_REDUCTION);
  const size_t steps = stored ? pqn_min_size(s->budget, worth) : s->budget;
  if (pqn_solve_by_products(&system, s->descent, reduction, steps, s->direction,
                            s->work))
    return true;
  return stored && steps == worth && solve_by_factor(s);
}

/* On a singular face, long runs of conjugate gradients head far outside it, and
 * are wasted. So their budget grows only while whole steps succeed. */
static void adapt_budget(pqn_lasso_step *s, bool solved, bool whole) {
  if (!whole && !solved)
    s->budget = pqn_max_size(s->budget / 2, FEWEST_PRODUCTS);
  if (solved || !whole) return;
  s->hard |= s->budget == MOST_PRODUCTS && s->model->stored != PQN_DENSE;
  s->budget = pqn_min_size(s->budget + s->budget / 4, MOST_PRODUCTS);
}

/* The step length at which a part turns about, or a coefficient meets a bound.
 */
static double turning_point(const pqn_lasso_step *s,
                            const pqn_face_group *part) {
  const double outward = along_beta(s, part, s->direction);
  if (part->amount == 0 || outward >= 0) return INFINITY;
  return part->norm * part->norm / -outward;
}

static double bound_point(const pqn_lasso_step *s, size_t i) {
  const double d = s->direction[i];
  if (d == 0) return INFINITY;
  return ((d > 0 ? upper_of(s, i) : lower_of(s, i)) - s->beta[s->face[i]]) / d;
}

static double first_break(const pqn_lasso_step *s) {
  double t = INFINITY;
  for (size_t k = 0; k < s->face_groups; k++)
    t = pqn_min(t, turning_point(s, s->parts + k));
  for (size_t i = 0; i < s->face_size; i++) t = pqn_min(t, bound_point(s, i));
  return t;
}

/* Writes one part of the projected trial point, and returns the change in its
 * penalty, less what `slope` holds, in a form that does not cancel. */
static double try_part(pqn_lasso_step *s, const pqn_face_group *part,
                       double t) {
  const bool turned = t >= turning_point(s, part);
  double growth = 0, kept = 0, squares = 0, ridge = 0;
  for (size_t i = part->first; i < part->end; i++) {
    const double beta = s->beta[s->face[i]], d = s->direction[i];
    const double free = t >= bound_point(s, i) ? d * INFINITY : beta + t * d;
    s->trial[i] = pqn_clip(turned ? 0 : free, lower_of(s, i), upper_of(s, i));
    s->change[i] = s->trial[i] - beta;
    growth += s->change[i] * (s->trial[i] + beta);
    ridge += part->ridge * s->change[i] * s->change[i] / 2;
    kept += beta * beta;
    squares += s->trial[i] * s->trial[i];
  }
  if (part->amount == 0) return ridge;
  const bool whole = part->end - part->first ==
                     pqn_lasso_group_size(s->model->form, part->group);
  const double held = whole ? 0 : pqn_max(part->norm * part->norm - kept, 0);
  return ridge + part->amount * growth / (sqrt(held + squares) + part->norm);
}

static bool trial_descends(pqn_lasso_step *s, double t) {
  const size_t n = s->face_size;
  double change = 0;
  for (size_t k = 0; k < s->face_groups; k++)
    change += try_part(s, s->parts + k, t);
  change += pqn_dot(n, s->change, s->slope) +
            pqn_quadratic_try(s->model, s->face, n, s->change) / 2;
  return change <= 0;
}

bool pqn_lasso_face_step(pqn_lasso_step *s, double tolerance) {
  find_face(s);
  if (s->face_size == 0) return false;
  const bool solved = find_direction(s, tolerance);
  /* Up to the first break the step is safe for single coefficients, so the
   * search closes in on it. */
  const double safe = first_break(s);
  double t = 1;
  for (int trial = 1; !trial_descends(s, t); trial++) {
    if (trial == MOST_TRIALS) {
      adapt_budget(s, solved, false);
      return false;
    }
    t = t <= safe ? t / 4 : pqn_max(ldexp(t, -trial), safe);
  }
  pqn_quadratic_accept(s->model);
  for (size_t i = 0; i < s->face_size; i++) s->beta[s->face[i]] = s->trial[i];
  adapt_budget(s, solved, t == 1);
  return t >= safe && t < 1;
}
