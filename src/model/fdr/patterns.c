/* A row's key is a fixed combination of its predictors, whose coefficients have
 * no simple ratios. Two different rows then share a key only if they agree in
 * that combination to 16 digits. */
#include "model/fdr/patterns.h"

#include <math.h>
#include <string.h>

#include "linalg/runtime.h"
#include "linalg/vector.h"

/* Numbers the distinct keys, and lists the first row with each. */
static size_t number_rows(size_t n, const double *key, const int *codes,
                          int *of_row, int *first) {
  unsigned bits = 1;
  while ((size_t)1 << bits < 2 * n) bits++;
  const size_t size = (size_t)1 << bits;
  int *slot = PQN_ALLOC_ZEROS(int, size);
  size_t count = 0;
  for (size_t r = 0; r < n; r++) {
    of_row[r] = -1;
    if (codes[r] < 1) continue;
    uint64_t hash;
    memcpy(&hash, key + r, sizeof hash);
    size_t at =
        (size_t)((hash ^ hash >> 32) * 0x9e3779b97f4a7c15 >> (64 - bits));
    while (slot[at] > 0 && key[first[slot[at] - 1]] != key[r])
      at = (at + 1) & (size - 1);
    if (slot[at] == 0) {
      first[count] = (int)r;
      slot[at] = (int)++count;
    }
    of_row[r] = slot[at] - 1;
  }
  return count;
}

pqn_fdr_patterns pqn_fdr_new_patterns(const pqn_fdr_data *data, size_t node,
                                      size_t columns, const int *feature) {
  const size_t n = data->rows, k = data->first[node + 1] - data->first[node];
  const int *codes = data->codes[node];
  double *key = pqn_zeros(n), *mix = PQN_ALLOC(double, columns);
  int *of_row = PQN_ALLOC(int, 2 * n), *first = of_row + n;
  for (size_t c = 0; c < columns; c++) mix[c] = 2 + sin(1 + (double)(c * c));
  size_t count = 0;
  if (pqn_take_route(data->routes, "node_patterns", true)) {
    pqn_columns_add(n, data->filled, n, feature, columns, mix, key);
    count = number_rows(n, key, codes, of_row, first);
  } else {
    for (size_t r = 0; r < n; r++) {
      of_row[r] = codes[r] < 1 ? -1 : (int)count;
      if (codes[r] > 0) first[count++] = (int)r;
    }
  }
  const size_t words = pqn_words_for(count), stride = words * PQN_WORD_BITS;
  double *weight = pqn_zeros((k + 1) * stride);
  double *x = PQN_ALLOC(double, count *columns);
  for (size_t r = 0; r < n; r++)
    if (of_row[r] >= 0)
      weight[(size_t)of_row[r] + (size_t)(codes[r] - 1) * stride] +=
          data->weight[r];
  /* The first level's weights become those of all levels. */
  for (size_t a = 1; a <= k; a++)
    pqn_add_scaled(count, weight, 1, weight + a * stride, weight);
  for (size_t c = 0; c < columns; c++) {
    const double *column = data->filled + (size_t)feature[c] * n;
    for (size_t t = 0; t < count; t++) x[t + c * count] = column[first[t]];
  }
  return (pqn_fdr_patterns){
      {count, words, 0, NULL, weight}, stride, x, weight + stride, of_row};
}
