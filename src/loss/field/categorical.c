/* A node with levels. Its features mark each level but the commonest, whose
 * logit is zero, and its regression on its neighbours is multinomial.
 *
 * Its basis is Helmert's contrasts. Taken from the commonest level to the
 * rarest, they are nearly uncorrelated in the data. */
#include <math.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"
#include "loss/field/node.h"

#define PQN_KERNEL_FILE "loss/field/categorical_kernels.h"
#include "linalg/each_isa.h"

static double first_share(size_t width, const double *mean) {
  return 1 - pqn_sum(width, mean);
}

static void logits_of(size_t width, const double *mean, double *bias) {
  const double first = first_share(width, mean);
  for (size_t a = 0; a < width; a++)
    bias[a] = log(pqn_max(mean[a], 1e-300) / first);
}

static double entropy(size_t width, const double *mean) {
  double sum = 0;
  for (size_t a = 0; a <= width; a++) {
    const double share = a > 0 ? mean[a - 1] : first_share(width, mean);
    if (share > 0) sum -= share * log(share);
  }
  return sum;
}

static double variance(double mean) {
  return mean * (1 - mean);
}

/* The contrast of level t with those before it. */
static void helmert(size_t t, double *out) {
  const double length = sqrt((double)(t * (t + 1)));
  pqn_fill(t, -1 / length, out);
  out[t] = (double)t / length;
}

static pqn_mrf_basis new_basis(size_t width, const double *mean,
                               bool contrasts) {
  const size_t k = width + 1, size = contrasts ? width : k;
  double *share = PQN_ALLOC(double, k), *levels = pqn_zeros(k * size);
  double *features = PQN_ALLOC(double, width *size);
  double *squares = PQN_ALLOC(double, k *size);
  share[0] = first_share(width, mean);
  pqn_copy(width, mean, share + 1);
  for (size_t t = 0; t < size; t++) {
    double *column = levels + t * k;
    if (contrasts)
      helmert(t + 1, column);
    else
      column[t] = 1;
    const double centre = pqn_dot(k, column, share);
    for (size_t a = 0; a < k; a++) {
      squares[a + t * k] = (column[a] - centre) * (column[a] - centre);
      if (a > 0) features[a - 1 + t * width] = column[a] - column[0];
    }
  }
  return (pqn_mrf_basis){
      {k, size, levels}, {width, size, features}, {k, size, squares}, share};
}

double pqn_mrf_softmax(const pqn_bits *rows, size_t classes, double *logits) {
  const size_t stride = rows->words * PQN_WORD_BITS;
  const double total =
      classes == 1 ? PQN_DISPATCH(logistic)(rows->rows, rows->weight, logits)
                   : PQN_DISPATCH(softmax)(rows->rows, rows->weight, classes,
                                           stride, logits);
  for (size_t a = 0; a < classes; a++)
    pqn_fill(stride - rows->rows, 0, logits + a * stride + rows->rows);
  return total;
}

void pqn_mrf_covariance(const pqn_bits *rows, const double *expected, size_t a,
                        size_t b, double *out) {
  const size_t n = rows->words * PQN_WORD_BITS;
  PQN_DISPATCH(covariance)
  (n, rows->weight, expected + a * n, expected + b * n, out);
}

const pqn_mrf_kind pqn_mrf_categorical = {false,    logits_of, entropy,
                                          variance, 1,         new_basis};
