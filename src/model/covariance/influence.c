/* The influence functions of correlations that are estimated pair by pair: to
 * first order, an estimate's error is the mean of its influence over the rows.
 *
 * For Pearson's correlation that is x y - rho (x^2 + y^2) / 2. For a polychoric
 * one it is the score of the row's cell, less what the row's effect on the
 * thresholds takes from the scores of all, over Fisher's information. */
#include <Rmath.h>
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/covariance/binormal.h"
#include "model/covariance/covariance.h"
#include "model/covariance/polychoric_pair.h"
#include "model/covariance/tuning.h"

#define PQN_KERNEL_FILE "model/covariance/influence_kernels.h"
#include "linalg/each_isa.h"

static double normal_cdf(double x) {
  return Rf_pnorm5(x, 0, 1, 1, 0);
}

/* Writes the derivative of each cell's log probability by rho, with a row for
 * each category of a. Returns their variance, which is the information. */
static double cell_scores(const pqn_ordinal *a, const pqn_ordinal *b,
                          double rho, double *score) {
  const size_t height = a->levels + 1;
  pqn_jet *f = PQN_ALLOC_ZEROS(pqn_jet, height * (b->levels + 1));
  pqn_corner *corners = PQN_ALLOC(pqn_corner, height);
  for (size_t j = 1; j < b->levels; j++) {
    for (size_t i = 1; i < a->levels; i++)
      corners[i] = pqn_corner_at(a->cut[i], b->cut[j]);
    pqn_binormal_move(a->levels - 1, corners + 1, 0, atanh(rho),
                      f + 1 + j * height);
  }
  double information = 0;
  for (size_t j = 0; j < b->levels; j++)
    for (size_t i = 0; i < a->levels; i++) {
      const pqn_jet *low = f + i + j * height, *high = low + height;
      const double chance = a->share[i] * b->share[j] + high[1].value -
                            high[0].value - low[1].value + low[0].value;
      const double change = (high[1].gradient - high[0].gradient -
                             low[1].gradient + low[0].gradient) /
                            (1 - rho * rho);
      *score = change / pqn_max(chance, SMALL_PROBABILITY);
      information += change * *score++;
    }
  return information;
}

/* For each code of a: how much a row in it lowers the mean score, by moving a's
 * thresholds. A step in a's category moves `down` the scores, and one in b's
 * moves `across`. */
static double *threshold_terms(const pqn_ordinal *a, const pqn_ordinal *b,
                               double rho, const double *score, size_t down,
                               size_t across) {
  double *term = pqn_zeros(a->levels + 1);
  const double spread = sqrt(1 - rho * rho);
  for (size_t t = a->levels - 1; t > 0; t--) {
    double below = 0;
    term[t] = term[t + 1];
    for (size_t j = 0; j < b->levels; j++) {
      const double upto =
          normal_cdf((b->cut[j + 1] - rho * a->cut[t]) / spread);
      const double *above = score + t * down + j * across;
      term[t] += (upto - below) * (*(above - down) - *above);
      below = upto;
    }
  }
  const double mean = pqn_dot(a->levels, a->share, term + 1);
  for (size_t t = 1; t <= a->levels; t++) term[t] -= mean;
  return term;
}

/* `seen` is the weight of the rows that have a, b, and both. */
static void polychoric_influence(const pqn_sample *s, const pqn_ordinal *a,
                                 const pqn_ordinal *b, const double seen[3],
                                 double rho, double *out) {
  const size_t height = a->levels;
  const double both = seen[2];
  if (height < 2 || b->levels < 2 || both == 0) return;
  double *score = PQN_ALLOC(double, height * b->levels);
  const double information = cell_scores(a, b, rho, score);
  double *of_a = threshold_terms(a, b, rho, score, 1, height);
  double *of_b = threshold_terms(b, a, rho, score, height, 1);
  pqn_scale(height * b->levels, 1 / (both * information), score, score);
  pqn_scale(height + 1, 1 / (seen[0] * information), of_a, of_a);
  pqn_scale(b->levels + 1, 1 / (seen[1] * information), of_b, of_b);
  for (size_t r = 0; r < s->n; r++) {
    const size_t i = a->code[r], j = b->code[r];
    out[r] = (i && j ? score[i - 1 + (j - 1) * height] : 0) - of_a[i] - of_b[j];
  }
}

void pqn_influence(size_t n, size_t p, const pqn_influence_data *data,
                   double *out) {
  const pqn_sample sample = {n, data->weights, 1};
  pqn_ordinal *cut = PQN_ALLOC(pqn_ordinal, p);
  const double *seen = data->overlap;
  for (size_t l = 0; l < p; l++) {
    if (data->ordinal)
      cut[l] = pqn_cut_normal(&sample, data->categories + l * n, l);
    for (size_t k = 0; k < l; k++, out += n) {
      const void *mark = pqn_mark();
      const double rho =
          pqn_clip(data->cor[k + l * p], -LARGEST_RHO, LARGEST_RHO);
      const double *x = data->x + k * n, *y = data->x + l * n;
      pqn_fill(n, 0, out);
      if (data->ordinal && (data->ordinal[k] || data->ordinal[l]))
        polychoric_influence(
            &sample, cut + k, cut + l,
            (double[]){seen[k + k * p], seen[l + l * p], seen[k + l * p]}, rho,
            out);
      else
        PQN_DISPATCH(add_pearson)(&sample, x, y, rho, 1, out);
      if (data->em_values) {
        const double factor = 1 / sqrt(data->kept[k] * data->kept[l]);
        const double *u = data->em_values, em = data->em_cor[k + l * p];
        PQN_DISPATCH(add_pearson)
        (&sample, u + k * n, u + l * n, em, factor, out);
        PQN_DISPATCH(add_pearson)(&sample, x, y, em, -factor, out);
      }
      pqn_multiply(n, out, data->scale, out);
      pqn_release(mark);
    }
    pqn_poll();
  }
}
