/* The prox of a sum, by the proximal form of Dykstra's algorithm (Boyle and
 * Dykstra, 1986; Bauschke and Combettes, 2008). Each part in turn takes back
 * its last correction and applies its prox. The corrections always add up to x
 * minus the point, so the point is optimal once every part returns it.
 *
 * That is quick when the parts meet at wide angles, but it can crawl, or stand
 * still for a time that grows with the distance to x. Then its corrections
 * start Douglas-Rachford on one copy of the point for each part.
 *
 * A diagonal metric is Euclidean in z / sqrt(steps), so the same algorithm runs
 * there. Its digits are those of that norm. */
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "operator/douglas_rachford.h"
#include "operator/kinds.h"

/* Sweeps go on while each moves the point at most SLOW_RATE as far as the last,
 * at which rate MOST_SWEEPS are ample for all the digits. The first few are not
 * judged, since they find the active constraints. */
enum { MOST_SWEEPS = 100, UNJUDGED_SWEEPS = 3 };
static const double SLOW_RATE = 0.6;

/* Limits on the splitting. In a very uneven metric the parts can meet at angles
 * too narrow to resolve, so it gives up sooner there. */
enum { MOST_ITERATIONS = 100000, MOST_IF_SCALED = 10000 };

/* The relative disagreement to aim for, and the one that will do if the parts'
 * own rounding error prevents that. */
static const double TARGET = 1e-14, ACCEPTABLE = 1e-11;

/* It has stalled once the disagreement has not fallen to PROGRESS of its best
 * for STALL_ITERATIONS, plus half of those that it took to get there. */
enum { STALL_ITERATIONS = 50 };
static const double PROGRESS = 0.9;

/* A short step could make the copies agree far from the optimum. So they are
 * measured against at most this multiple of the step times the gradient. */
static const double GRADIENT_STEPS = 1000;

/* Disjoint sets make the residual tend to a constant, so the test for them
 * waits until it drifts by less than this. */
static const double STEADY_DRIFT = 0.1;

/* At so short a step, a prox is the projection onto its domain. */
static const double VANISHING_STEP = 1e-100;

typedef struct {
  size_t n, count;
  const pqn_operator *parts;
  double *x, step; /* the call in progress */
  double *point, *previous;
  double *corrections; /* n x count */
  pqn_dr copies;
  bool scaled, exact; /* is it in a diagonal metric, and did it converge? */
} dykstra;

/* Returns how far the point moved in all. */
static double sweep(const dykstra *s) {
  const size_t n = s->n;
  double moved = 0;
  for (size_t k = 0; k < s->count; k++) {
    double *correction = s->corrections + k * n;
    pqn_copy(n, s->point, s->previous);
    pqn_add_scaled(n, s->point, 1, correction, correction);
    s->parts[k].prox(s->parts[k].state, correction, s->step, s->point);
    pqn_add_scaled(n, correction, -1, s->point, correction);
    pqn_add_scaled(n, s->previous, -1, s->point, s->previous);
    moved += pqn_norm(n, s->previous);
  }
  return moved;
}

/* Returns true if it converged, and false as soon as it is slow. */
static bool run_sweeps(const dykstra *s) {
  pqn_copy(s->n, s->x, s->point);
  pqn_fill(s->n * s->count, 0, s->corrections);
  double before = INFINITY;
  for (int k = 0; k < MOST_SWEEPS; k++) {
    const double moved = sweep(s);
    if (moved <= TARGET * pqn_norm(s->n, s->point)) return true;
    if (k >= UNJUDGED_SWEEPS && !(moved < SLOW_RATE * before)) break;
    before = moved;
    pqn_poll();
  }
  return false;
}

/* The prox of |z - x|^2 / 2, where all the copies must equal z. */
static void prox_consensus(void *state, const double *u, double step,
                           double *out) {
  const dykstra *s = state;
  const size_t n = s->n;
  pqn_add_scaled(n, u, step, s->x, out);
  for (size_t k = 1; k < s->count; k++)
    pqn_add_scaled(n, out, 1, u + k * n, out);
  pqn_scale(n, 1 / (step + (double)s->count), out, out);
  for (size_t k = 1; k < s->count; k++) pqn_copy(n, out, out + k * n);
}

static void prox_each(void *state, const double *u, double step, double *out) {
  const dykstra *s = state;
  for (size_t k = 0; k < s->count; k++)
    s->parts[k].prox(s->parts[k].state, u + k * s->n, step * s->step,
                     out + k * s->n);
}

static void start_splitting(dykstra *s) {
  const size_t n = s->n;
  const double ratio =
      pqn_norm(n, s->point) / pqn_norm(n * s->count, s->corrections);
  const double step = ratio > 0 ? pqn_min(ratio, 1) : 1;
  for (size_t k = 0; k < s->count; k++)
    pqn_add_scaled(n, s->point, -step, s->corrections + k * n,
                   s->copies.u + k * n);
  pqn_dr_start(&s->copies, step);
}

static void run_splitting(dykstra *s) {
  pqn_dr *dr = &s->copies;
  const double size_of_x = pqn_norm(s->n, s->x);
  double best = INFINITY;
  size_t best_at = 0;
  for (start_splitting(s);
       dr->iterations < (s->scaled ? MOST_IF_SCALED : MOST_ITERATIONS);
       pqn_dr_advance(dr)) {
    const double size = pqn_norm(dr->n, dr->p) + pqn_norm(dr->n, dr->u) +
                        pqn_min(dr->step, 1) * size_of_x;
    const double gradient_step = dr->step * (size_of_x + pqn_norm(s->n, dr->p));
    const double error =
        dr->distance > 0
            ? dr->distance / pqn_min(size, GRADIENT_STEPS * gradient_step)
            : 0;
    if (error < best) {
      if (error < PROGRESS * best) best_at = dr->iterations;
      best = error;
      pqn_copy(s->n, dr->q + (s->count - 1) * s->n, s->point);
    }
    if (best <= TARGET) return;
    if (best <= ACCEPTABLE &&
        dr->iterations > best_at + STALL_ITERATIONS + best_at / 2)
      return;
    if (!s->scaled && dr->drift < STEADY_DRIFT && pqn_dr_disjoint(dr))
      pqn_fail_disjoint();
    pqn_poll();
  }
  s->exact = best <= ACCEPTABLE;
  if (!s->exact && !s->scaled)
    pqn_fail("The projection did not converge: the constraints barely touch or "
             "have no point in common, or a custom one is not convex. Relax "
             "one of them.");
}

static void prox(void *state, const double *x, double step, double *out) {
  dykstra *s = state;
  pqn_copy(s->n, x, s->x);
  s->step = step;
  if (!run_sweeps(s)) run_splitting(s);
  pqn_copy(s->n, s->point, out);
}

/* A part, as an operator on z / units. */
typedef struct {
  const pqn_operator *part;
  const double *steps, *units;
  double *scratch;
} rescaled;

static void rescaled_prox(void *state, const double *y, double step,
                          double *out) {
  const rescaled *s = state;
  const size_t n = s->part->n;
  pqn_scale(n, step, s->steps, s->scratch);
  pqn_multiply(n, y, s->units, out);
  s->part->scaled_prox(s->part->state, out, s->scratch, out);
  for (size_t i = 0; i < n; i++) out[i] /= s->units[i];
}

/* Changing units rounds, so a coordinate that stayed put or reached a bound is
 * given that value itself. */
static void restore_units(const dykstra *s, const double *x,
                          const double *units, double *out) {
  const pqn_operator *last = s->parts + s->count - 1;
  for (size_t i = 0; i < s->n; i++) {
    const double y = s->point[i];
    double z = y == s->x[i] ? x[i] : y * units[i];
    if (last->lower) {
      if (z < last->lower[i] || y == last->lower[i] / units[i])
        z = last->lower[i];
      if (z > last->upper[i] || y == last->upper[i] / units[i])
        z = last->upper[i];
    }
    out[i] = z;
  }
}

/* Does every part leave x where it is? */
static bool is_fixed(const dykstra *s, const double *x, const double *steps) {
  for (size_t k = 0; k < s->count; k++) {
    s->parts[k].scaled_prox(s->parts[k].state, x, steps, s->point);
    for (size_t i = 0; i < s->n; i++)
      if (s->point[i] != x[i]) return false;
  }
  return true;
}

static void scaled_prox(void *state, const double *x, const double *steps,
                        double *out) {
  dykstra *s = state;
  if (is_fixed(s, x, steps)) {
    pqn_copy(s->n, x, out);
    return;
  }
  const void *mark = pqn_mark();
  const pqn_operator *parts = s->parts;
  double *units = PQN_ALLOC(double, s->n), *scratch = PQN_ALLOC(double, s->n);
  rescaled *states = PQN_ALLOC(rescaled, s->count);
  pqn_operator *views = PQN_ALLOC(pqn_operator, s->count);
  for (size_t k = 0; k < s->count; k++) {
    states[k] = (rescaled){parts + k, steps, units, scratch};
    views[k] =
        (pqn_operator){.n = s->n, .state = states + k, .prox = rescaled_prox};
  }
  for (size_t i = 0; i < s->n; i++) {
    units[i] = sqrt(steps[i]);
    s->x[i] = x[i] / units[i];
  }
  s->parts = views;
  s->scaled = s->exact = true;
  prox(s, s->x, 1, s->point);
  s->scaled = false;
  s->parts = parts;
  restore_units(s, x, units, out);
  /* The best point then has to do, once it is made feasible. */
  if (!s->exact) prox(s, out, VANISHING_STEP, out);
  pqn_release(mark);
}

static double value(void *state, const double *x) {
  const dykstra *s = state;
  double sum = 0;
  for (size_t k = 0; k < s->count; k++)
    if (s->parts[k].value) sum += s->parts[k].value(s->parts[k].state, x);
  return sum;
}

/* The last of the `parts` holds exactly, and the others to about 13 digits. The
 * prox fails if they have no common point. */
pqn_operator pqn_build_dykstra(pqn_term term) {
  const size_t n = term.n, count = pqn_term_length(term, "parts"),
               all = n * count;
  if (count == 0) pqn_fail("`parts` must be a list of operators.");
  pqn_operator *parts = PQN_ALLOC(pqn_operator, count);
  for (size_t k = 0; k < count; k++)
    parts[k] = pqn_term_operator(pqn_term_element(term, "parts", k));
  dykstra *s = PQN_ALLOC(dykstra, 1);
  const pqn_operator consensus = {.n = all, .state = s, .prox = prox_consensus};
  const pqn_operator each = {.n = all, .state = s, .prox = prox_each};
  *s = (dykstra){.n = n,
                 .count = count,
                 .parts = parts,
                 .x = PQN_ALLOC(double, n),
                 .point = PQN_ALLOC(double, n),
                 .previous = PQN_ALLOC(double, n),
                 .corrections = PQN_ALLOC(double, all),
                 .copies = pqn_dr_new(consensus, each, 1)};
  pqn_operator op = {.n = n,
                     .state = s,
                     .prox = prox,
                     .scaled_prox = scaled_prox,
                     .lower = parts[count - 1].lower,
                     .upper = parts[count - 1].upper};
  for (size_t k = 0; k < count; k++) {
    if (parts[k].value) op.value = value;
    if (!parts[k].scaled_prox) op.scaled_prox = NULL;
  }
  return op;
}
