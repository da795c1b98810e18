/* The matrix of polychoric and polyserial correlations. The first step of their
 * estimators is here: each variable's thresholds, or its mean and variance,
 * from all the rows in which it is seen. */
#include <Rmath.h>
#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/threads.h"
#include "linalg/vector.h"
#include "model/covariance/covariance.h"
#include "model/covariance/polychoric_pair.h"
#include "model/covariance/tuning.h"

typedef struct {
  pqn_ordinal ordinal;
  const double *standard; /* a continuous variable's values, or else NULL */
} variable;

/* How many of the sorted values are at most x: 0 if it is NaN. */
static size_t count_up_to(size_t count, const double *values, double x) {
  size_t at = 0;
  for (size_t k = 0; k < count; k++) at += values[k] <= x;
  return at;
}

size_t pqn_tally(size_t n, const double *x, const double *weights, size_t most,
                 double *values, double *mass) {
  size_t count = 0;
  for (size_t i = 0; i < n; i++) {
    if (isnan(x[i])) continue;
    size_t at = count_up_to(count, values, x[i]);
    if (at == 0 || values[at - 1] != x[i]) {
      if (count == most) return most + 1;
      memmove(values + at + 1, values + at, (count - at) * sizeof *values);
      memmove(mass + at + 1, mass + at, (count++ - at) * sizeof *mass);
      values[at] = x[i];
      mass[at++] = 0;
    }
    mass[at - 1] += pqn_row_weight(weights, i);
  }
  return count;
}

/* Numbers the distinct values of column j, and returns how many there are. */
static size_t encode(size_t n, const double *x, size_t j, uint8_t *code) {
  double values[UINT8_MAX];
  size_t levels = 0, settled = 0;
  for (size_t i = 0; i < n; i++) {
    const size_t at = count_up_to(levels, values, x[i]);
    code[i] = (uint8_t)at;
    if (isnan(x[i]) || (at > 0 && values[at - 1] == x[i])) continue;
    if (levels == UINT8_MAX)
      pqn_fail("Column %.0f of `x` has more than %d categories, too many for a "
               "polychoric correlation. Give it as numbers, or merge some.",
               (double)j + 1, UINT8_MAX);
    memmove(values + at + 1, values + at, (levels++ - at) * sizeof *values);
    values[at] = x[i];
    settled = i + 1;
  }
  for (size_t i = 0; i < settled; i++)
    code[i] = (uint8_t)count_up_to(levels, values, x[i]);
  return levels;
}

pqn_ordinal pqn_cut_normal(const pqn_sample *sample, const double *x,
                           size_t j) {
  uint8_t *code = PQN_ALLOC(uint8_t, sample->n);
  const size_t levels = encode(sample->n, x, j, code);
  double *mass = pqn_zeros(3 * (levels + 1)), *share = mass + 1;
  double *cut = share + levels, *score = cut + levels + 1, total = 0;
  for (size_t i = 0; i < sample->n; i++)
    mass[code[i]] += pqn_row_weight(sample->weights, i);
  for (size_t k = 0; k < levels; k++) total += share[k];
  for (size_t k = 0; k < levels; k++) share[k] /= total;
  for (size_t k = 0; k <= levels; k++) {
    /* From the smaller tail, which has the more digits. */
    double below = 0, above = 0;
    for (size_t l = 0; l < levels; l++) *(l < k ? &below : &above) += share[l];
    cut[k] = Rf_qnorm5(pqn_min(below, above), 0, 1, below < above, 0);
  }
  double variance = 0;
  for (size_t k = 0; k < levels; k++) {
    score[k] = (Rf_dnorm4(cut[k], 0, 1, 0) - Rf_dnorm4(cut[k + 1], 0, 1, 0)) /
               share[k];
    variance += share[k] * score[k] * score[k];
  }
  return (pqn_ordinal){levels, code, cut, share, score, variance};
}

/* All NaN if the column is constant. */
static const double *standardise(const pqn_sample *sample, const double *x) {
  double *z = PQN_ALLOC(double, sample->n), squares = 0;
  const double mass = pqn_centre_column(sample->n, x, sample->weights, z).mass;
  const double size = pqn_norm(sample->n, z);
  for (size_t i = 0; i < sample->n; i++) {
    z[i] /= size;
    squares += pqn_row_weight(sample->weights, i) * z[i] * z[i];
  }
  const double scale = sqrt(mass / squares);
  for (size_t i = 0; i < sample->n; i++)
    z[i] = isnan(x[i]) ? NAN : z[i] * scale;
  return z;
}

/* For a pair of which at least one is ordinal. */
static double pair_value(const pqn_sample *sample, const variable *a,
                         const variable *b, void *scratch) {
  if (a == b) return a->ordinal.levels > 1 ? 1 : NAN;
  if (a->standard) return pqn_polyserial_pair(sample, &b->ordinal, a->standard);
  if (b->standard) return pqn_polyserial_pair(sample, &a->ordinal, b->standard);
  return pqn_polychoric_pair(sample, &a->ordinal, &b->ordinal, scratch);
}

void pqn_polychoric(size_t n, size_t p, const double *x, const double *weights,
                    const int *ordinal, double observations, int threads,
                    double *out) {
  const void *mark = pqn_mark();
  double total = 0;
  for (size_t i = 0; i < n; i++) total += pqn_row_weight(weights, i);
  const pqn_sample sample = {n, weights, total / observations};
  variable *all = PQN_ALLOC(variable, p);
  size_t levels = 0, continuous = 0;
  for (size_t j = 0; j < p; j++) {
    all[j] = ordinal[j]
                 ? (variable){.ordinal = pqn_cut_normal(&sample, x + j * n, j)}
                 : (variable){.standard = standardise(&sample, x + j * n)};
    levels = pqn_max_size(levels, all[j].ordinal.levels);
    continuous += !ordinal[j];
    pqn_poll();
  }
  if (continuous > 0) pqn_covariance(n, p, x, weights, true, threads, out);
  const double flops =
      (continuous > 0 ? 400 : 4) * (double)n + 800 * (double)(levels * levels);
  const int most = pqn_team(threads, flops * (double)p);
  const size_t batch = (size_t)(FLOPS_PER_POLL / flops + 1) * (size_t)most;
  /* Whole cache lines, so that threads share none. */
  const size_t room = (pqn_polychoric_bytes(levels) | 63) + 1;
  char *scratch = PQN_ALLOC(char, room *(size_t)most);
  for (size_t j = 0; j < p; j++) {
    for (size_t start = 0; start <= j; start += batch) {
      const size_t end = pqn_min_size(start + batch, j + 1);
      const int team = pqn_team(most, flops * (double)(end - start));
      PQN_PARALLEL_TASKS(team)
      for (size_t i = start; i < end; i++) {
        if (!ordinal[i] && !ordinal[j]) continue;
        out[i + j * p] = out[j + i * p] = pair_value(
            &sample, all + i, all + j, scratch + room * (size_t)pqn_thread());
      }
      pqn_poll();
    }
  }
  pqn_release(mark);
}
