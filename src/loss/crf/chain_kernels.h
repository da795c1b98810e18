/* The kernels behind chain.h. Nearly all their work is in sums of multiples of
 * rows, of which up to four vectors stay in registers. `count` is a constant
 * wherever it is an argument, so the tests of it cost nothing. */
#ifndef quad
#define quad KERNEL(quad)
#endif

typedef struct {
  vec a, b, c, d;
} quad;

INLINE quad KERNEL(add_row)(size_t count, quad sum, double weight,
                            const double *row) {
  sum.a += weight * vload(row);
  if (count > 1) sum.b += weight * vload(row + LANES);
  if (count > 2) sum.c += weight * vload(row + 2 * LANES);
  if (count > 3) sum.d += weight * vload(row + 3 * LANES);
  return sum;
}

INLINE double KERNEL(weight_of)(row_terms terms, size_t k) {
  return terms.weight ? terms.weight[k * terms.stride] : 1;
}

INLINE size_t KERNEL(offset_of)(row_terms terms, size_t k) {
  return (terms.index ? (size_t)terms.index[k] : k) * terms.width;
}

/* Two sums, so that each addition need not wait for the one before. */
INLINE void KERNEL(gather_part)(size_t count, row_terms terms,
                                const double *rows, double *out) {
  quad even = {{0}, {0}, {0}, {0}}, odd = even;
  size_t k = 0;
  for (; k + 2 <= terms.n; k += 2) {
    even = KERNEL(add_row)(count, even, KERNEL(weight_of)(terms, k),
                           rows + KERNEL(offset_of)(terms, k));
    odd = KERNEL(add_row)(count, odd, KERNEL(weight_of)(terms, k + 1),
                          rows + KERNEL(offset_of)(terms, k + 1));
  }
  if (k < terms.n)
    even = KERNEL(add_row)(count, even, KERNEL(weight_of)(terms, k),
                           rows + KERNEL(offset_of)(terms, k));
  vstore(out, even.a + odd.a);
  if (count > 1) vstore(out + LANES, even.b + odd.b);
  if (count > 2) vstore(out + 2 * LANES, even.c + odd.c);
  if (count > 3) vstore(out + 3 * LANES, even.d + odd.d);
}

/* out = the sum of the terms' multiples of `rows`, in the first `labels`
 * columns and the rest of their last vector. */
INLINE void KERNEL(gather)(size_t labels, row_terms terms, const double *rows,
                           double *out) {
  size_t j = 0;
  for (; j + 3 * LANES < labels; j += 4 * LANES)
    KERNEL(gather_part)(4, terms, rows + j, out + j);
  if (j + 2 * LANES < labels)
    KERNEL(gather_part)(3, terms, rows + j, out + j);
  else if (j + LANES < labels)
    KERNEL(gather_part)(2, terms, rows + j, out + j);
  else if (j < labels)
    KERNEL(gather_part)(1, terms, rows + j, out + j);
}

INLINE void KERNEL(scatter_part)(size_t count, row_terms terms, bool squared,
                                 const double *row, double *rows) {
  const quad x = KERNEL(add_row)(count, (quad){{0}, {0}, {0}, {0}}, 1, row);
  for (size_t k = 0; k < terms.n; k++) {
    double *to = rows + KERNEL(offset_of)(terms, k);
    double w = KERNEL(weight_of)(terms, k);
    if (squared) w *= w;
    vstore(to, vload(to) + w * x.a);
    if (count > 1) vstore(to + LANES, vload(to + LANES) + w * x.b);
    if (count > 2) vstore(to + 2 * LANES, vload(to + 2 * LANES) + w * x.c);
    if (count > 3) vstore(to + 3 * LANES, vload(to + 3 * LANES) + w * x.d);
  }
}

/* The transpose: adds to each term's row its multiple of `row`. */
INLINE void KERNEL(scatter)(size_t labels, row_terms terms, bool squared,
                            const double *row, double *rows) {
  size_t j = 0;
  for (; j + 3 * LANES < labels; j += 4 * LANES)
    KERNEL(scatter_part)(4, terms, squared, row + j, rows + j);
  if (j + 2 * LANES < labels)
    KERNEL(scatter_part)(3, terms, squared, row + j, rows + j);
  else if (j + LANES < labels)
    KERNEL(scatter_part)(2, terms, squared, row + j, rows + j);
  else if (j < labels)
    KERNEL(scatter_part)(1, terms, squared, row + j, rows + j);
}

/* out += row */
INLINE void KERNEL(add_to)(size_t labels, const double *row, double *out) {
  for (size_t j = 0; j < labels; j += LANES)
    vstore(out + j, vload(out + j) + vload(row + j));
}

/* out[j] = the largest over i of x[i] + rows[i, j]; or, if `soft`, the log of
 * the sum of their exponentials. */
INLINE void KERNEL(max_plus)(size_t labels, size_t width, bool soft,
                             const double *x, const double *rows, double *out) {
  for (size_t j = 0; j < labels; j += LANES) {
    vec best = x[0] + vload(rows + j), sum = {0};
    for (size_t i = 1; i < labels; i++)
      best = vmax(x[i] + vload(rows + i * width + j), best);
    for (size_t i = 0; soft && i < labels; i++)
      sum += vexp(x[i] + vload(rows + i * width + j) - best);
    vstore(out + j, soft ? best + vlog(sum) : best);
  }
}

/* Leaves each token's scores in `backward`, less the largest of them. Returns
 * minus the score of the known labels, with the like taken from transitions. */
static TARGET double KERNEL(score)(const pqn_crf_chain *chain,
                                   const pqn_crf_lattice *lattice) {
  const pqn_crf_data data = chain->data;
  const size_t labels = data.labels, width = chain->width, n = lattice->length;
  const double *start = chain->table + data.features * width;
  const int *y = data.label ? data.label + lattice->first : NULL;
  for (size_t t = 0; t < n; t++) {
    const row_terms terms = entries_of(&data, lattice->first + t, width);
    double *score = lattice->backward + t * width;
    /* The repetition lets the compiler drop the weights from the second. */
    if (terms.weight) /* NOLINT(bugprone-branch-clone) */
      KERNEL(gather)(labels, terms, chain->table, score);
    else
      KERNEL(gather)(labels, terms, chain->table, score);
  }
  KERNEL(add_to)(labels, start, lattice->backward);
  KERNEL(add_to)(labels, start + width, lattice->backward + (n - 1) * width);
  double shortfall = 0;
  for (size_t t = 0; t < n; t++) {
    double *score = lattice->backward + t * width;
    vec best = vset(-INFINITY);
    for (size_t j = 0; j < labels; j += LANES)
      best = vmax(vload(score + j) + vload(chain->padding + j), best);
    const double top = vlargest(best);
    if (y) shortfall += top - score[y[t]];
    if (y && t > 0)
      shortfall += chain->largest -
                   chain->transition[(size_t)y[t - 1] * width + (size_t)y[t]];
    for (size_t j = 0; j < labels; j += LANES)
      vstore(score + j, vload(score + j) - top + vload(chain->padding + j));
  }
  return shortfall;
}

/* With psi the exponentials of the scores, and M = `ahead`,
 *
 *   forward_t  = psi_t * (forward_(t-1) M) / sum(forward_(t-1)),
 *   backward_t = psi_t * b_t / sum(forward_(t-1)),   b_(t-1) = M backward_t.
 *
 * Then forward_t * b_t is the marginal, and forward_(t-1)[i] M[i, j]
 * backward_t[j] is that of a pair. Dividing one step late lets the sum overlap
 * with the product. Returns the log of the normalising constant. */
static TARGET double KERNEL(sweep)(const pqn_crf_chain *chain,
                                   const pqn_crf_lattice *lattice) {
  const size_t labels = chain->data.labels, width = chain->width;
  const size_t n = lattice->length;
  double *forward = lattice->forward, *backward = lattice->backward;
  double *scale = lattice->scale, *b = lattice->row;
  for (size_t t = 0; t < n; t++)
    for (size_t j = t * width; j < t * width + labels; j += LANES)
      vstore(backward + j, vexp(vmax(vset(LEAST_SCORE), vload(backward + j))));

  double logs = 0, product = 1;
  for (size_t t = 0; t < n; t++) {
    double *now = forward + t * width;
    if (t > 0) KERNEL(gather)
    (labels, dense_terms(labels, now - width, 1, width), chain->ahead, now);
    vec sum = {0};
    for (size_t j = 0; j < labels; j += LANES) {
      vec a = vload(backward + t * width + j);
      if (t > 0) a = a * scale[t - 1] * vload(now + j);
      vstore(now + j, a);
      sum += a;
    }
    const double total = vsum(sum);
    scale[t] = 1 / total;
    product *= total;
    if (product < 1e-150 || product > 1e150) {
      logs += log(product);
      product = 1;
    }
  }

  for (size_t j = 0; j < labels; j += LANES) vstore(b + j, vset(scale[n - 1]));
  for (size_t t = n; t-- > 0;) {
    const size_t at = t * width;
    for (size_t j = 0; j < labels; j += LANES) {
      const vec later = vload(b + j);
      vstore(lattice->marginal + at + j, vload(forward + at + j) * later);
      if (t > 0)
        vstore(backward + at + j,
               vload(backward + at + j) * scale[t - 1] * later);
    }
    if (t > 0) KERNEL(gather)
    (labels, dense_terms(labels, backward + at, 1, width), chain->behind, b);
  }
  return logs + log(product);
}

/* The same in logarithms, where each row of `forward` is normalised. */
static TARGET double KERNEL(sweep_in_logs)(const pqn_crf_chain *chain,
                                           const pqn_crf_lattice *lattice) {
  const size_t labels = chain->data.labels, width = chain->width;
  const size_t n = lattice->length;
  double *b = lattice->row, logs = 0;
  for (size_t t = 0; t < n; t++) {
    double *now = lattice->forward + t * width;
    pqn_fill(width, 0, now);
    if (t > 0)
      KERNEL(max_plus)(labels, width, true, now - width, chain->ahead, now);
    KERNEL(add_to)(labels, lattice->backward + t * width, now);
    logs += lattice->scale[t] = normalise_logs(labels, now);
  }
  pqn_fill(width, 0, b);
  for (size_t t = n; t-- > 0;) {
    const double *now = lattice->forward + t * width;
    double *after = lattice->backward + t * width;
    double *marginal = lattice->marginal + t * width;
    for (size_t j = 0; j < labels; j += LANES)
      vstore(marginal + j, vload(now + j) + vload(b + j));
    /* This is 0 but for rounding error, which huge weights make huge. */
    const double drift = normalise_logs(labels, marginal);
    for (size_t j = 0; j < labels; j += LANES) {
      vstore(marginal + j, vexp(vmin(vset(0), vload(marginal + j))));
      vstore(after + j,
             vload(after + j) + vload(b + j) - (lattice->scale[t] + drift));
    }
    KERNEL(max_plus)(labels, width, true, after, chain->behind, b);
  }
  return logs;
}

/* Adds the sum over tokens of each pair's marginal q to rows of transitions; or
 * subtracts that of q^2, which spoils the lattice. */
static TARGET void KERNEL(add_pairs)(const pqn_crf_chain *chain,
                                     const pqn_crf_lattice *lattice,
                                     bool squared, double *out) {
  const size_t labels = chain->data.labels, width = chain->width;
  const size_t n = lattice->length;
  double *forward = lattice->forward, *backward = lattice->backward;
  for (size_t t = 0; squared && !chain->in_logs && t < n; t++)
    for (size_t j = t * width; j < t * width + labels; j += LANES) {
      vstore(forward + j, vload(forward + j) * vload(forward + j));
      vstore(backward + j, vload(backward + j) * vload(backward + j));
    }
  for (size_t i = 0; i < labels; i++, out += width) {
    if (!chain->in_logs) KERNEL(gather)
    (labels, dense_terms(n - 1, forward + i, width, width), backward + width,
     lattice->row);
    for (size_t j = 0; j < labels; j += LANES) {
      const vec m = vload(chain->ahead + i * width + j);
      vec sum = {0};
      if (!chain->in_logs)
        sum = (squared ? m * m : m) * vload(lattice->row + j);
      for (size_t t = 1; chain->in_logs && t < n; t++) {
        const vec q = vexp(vmin(vset(0), forward[(t - 1) * width + i] + m +
                                             vload(backward + t * width + j)));
        sum += squared ? q * q : q;
      }
      vstore(out + j, vload(out + j) + (squared ? -sum : sum));
    }
  }
}

/* Adds each token's row of `marginal` to the rows of its features, times their
 * values or the squares of those. */
static TARGET void KERNEL(add_tokens)(const pqn_crf_chain *chain,
                                      const pqn_crf_lattice *lattice,
                                      bool squared, double *table) {
  const pqn_crf_data data = chain->data;
  const size_t labels = data.labels, width = chain->width, n = lattice->length;
  const double *rows = lattice->marginal;
  for (size_t t = 0; t < n; t++) {
    const row_terms terms = entries_of(&data, lattice->first + t, width);
    if (terms.weight)
      KERNEL(scatter)(labels, terms, squared, rows + t * width, table);
    else
      KERNEL(scatter)(labels, terms, false, rows + t * width, table);
  }
  double *start = table + data.features * width;
  KERNEL(add_to)(labels, rows, start);
  KERNEL(add_to)(labels, rows + (n - 1) * width, start + width);
}

/* Turns each marginal p into p (1 - p). */
static TARGET void KERNEL(to_variances)(const pqn_crf_chain *chain,
                                        const pqn_crf_lattice *lattice) {
  for (size_t t = 0; t < lattice->length; t++)
    for (size_t j = 0; j < chain->data.labels; j += LANES) {
      double *p = lattice->marginal + t * chain->width + j;
      vstore(p, vload(p) * (1 - vload(p)));
    }
}

/* Adds to each score the best of any path that leads to it. */
static TARGET void KERNEL(best_paths)(const pqn_crf_chain *chain,
                                      const pqn_crf_lattice *lattice) {
  const size_t labels = chain->data.labels, width = chain->width;
  for (size_t t = 1; t < lattice->length; t++) {
    double *now = lattice->backward + t * width;
    KERNEL(max_plus)
    (labels, width, false, now - width, chain->transition, lattice->row);
    KERNEL(add_to)(labels, lattice->row, now);
  }
}
