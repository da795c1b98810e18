/* Dual coordinate ascent in random order (Hsieh and others, 2008), with the
 * intercept as the multiplier of an augmented Lagrangian for sum(a) = 0. It is
 * the quickest way when the observations are nearly orthogonal, as in text. */
#include "model/svm/sweeps.h"

#include <float.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "model/svm/tuning.h"

/* The generator is private, so that a fit leaves R's seed alone. */
static void shuffle(pqn_svm_sweeper *s, size_t count) {
  for (size_t i = count; i > 1; i--) {
    s->seed = s->seed * 6364136223846793005U + 1442695040888963407U;
    const size_t j = (size_t)(((s->seed >> 32) * i) >> 32);
    const int last = s->order[i - 1];
    s->order[i - 1] = s->order[j];
    s->order[j] = last;
  }
}

static double clip_to_box(double a, double limit) {
  return pqn_clip(a, pqn_min(limit, 0), pqn_max(limit, 0));
}

void pqn_svm_sweeps(pqn_svm_sweeper *s, const double *residual, double *a,
                    double *w, double *b) {
  size_t count = 0;
  for (size_t i = 0; i < s->points->columns; i++) {
    const bool held =
        s->y[i] * residual[i] > 0 ? a[i] == s->limit[i] : a[i] == 0;
    s->order[count] = (int)i;
    count += !held;
  }
  double sum = pqn_sum(s->points->columns, a);
  for (int pass = 0; pass < PASSES; pass++) {
    shuffle(s, count);
    for (size_t k = 0; k < count; k++) {
      const size_t i = (size_t)s->order[k];
      const pqn_column x = pqn_design_column(s->points, i);
      const double gradient =
          s->y[i] - pqn_column_dot(x, w) - *b - s->stiffness * sum;
      const double curvature = pqn_max(s->squares[i] + s->stiffness, DBL_MIN);
      const double next = clip_to_box(a[i] + gradient / curvature, s->limit[i]);
      if (next == a[i]) continue;
      pqn_column_add(x, next - a[i], w);
      sum += next - a[i];
      a[i] = next;
    }
    *b += s->stiffness * sum;
    pqn_poll();
  }
}
