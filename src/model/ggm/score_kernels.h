/* The terms of score.c for rows with gaps, for as many precisions at once as a
 * vector has lanes. Each entry of `k` and of the scratch holds one of each. */

/* K[m, m] = L D L'. Leaves L above the diagonal of `factor`, and the reciprocal
 * of D on it. Returns the log determinant. */
INLINE vec KERNEL(factorise)(size_t p, const vec *k, size_t m, const int *gap,
                             vec *factor, vec *scaled) {
  vec logdet = {0};
  for (size_t j = 0; j < m; j++) {
    const vec *column = k + (size_t)gap[j] * p;
    vec *own = factor + j * m, pivot = column[gap[j]];
    for (size_t i = 0; i < j; i++) {
      const vec *other = factor + i * m;
      vec sum = column[gap[i]];
      for (size_t t = 0; t < i; t++) sum -= other[t] * scaled[t];
      scaled[i] = sum;
      own[i] = sum * other[i];
      pivot -= own[i] * sum;
    }
    own[j] = 1 / pivot;
    logdet += vlog(pivot);
  }
  return logdet;
}

/* u' solve(K[m, m]) u */
INLINE vec KERNEL(explained)(size_t p, const vec *k, const row *r,
                             const vec *factor, vec *u) {
  vec total = {0};
  for (size_t j = 0; j < r->gaps; j++) {
    const vec *column = k + (size_t)r->gap[j] * p, *own = factor + j * r->gaps;
    vec even = p % 2 ? column[p - 1] * r->z[p - 1] : vset(0), odd = {0};
    for (size_t i = 0; i + 1 < p; i += 2) {
      even += column[i] * r->z[i];
      odd += column[i + 1] * r->z[i + 1];
    }
    vec sum = even + odd;
    for (size_t t = 0; t < j; t++) sum -= own[t] * u[t];
    u[j] = sum;
    total += sum * sum * own[j];
  }
  return total;
}

static TARGET void KERNEL(add_gap_terms)(const pqn_ggm_target *target,
                                         size_t count, pqn_ggm_fit *fits) {
  const size_t p = fits->precision.p;
  char *room = pqn_alloc(2 * p * p + p + 1, sizeof(vec));
  vec *k = (vec *)(room + sizeof(vec) - (uintptr_t)room % sizeof(vec));
  vec *factor = k + p * p, *spare = factor + p * p;
  row r = new_row(p);
  for (size_t first = 0; first < count; first += LANES) {
    memset(k, 0, p * p * sizeof *k);
    for (size_t lane = 0; lane < LANES; lane++)
      spread(&fits[pqn_min_size(first + lane, count - 1)].precision,
             (double *)k + lane, LANES);
    vec sum = {0}, logdet = {0};
    for (size_t i = 0; i < target->n; i++) {
      if (!read_row(&r, p, target->rows + i * p) || i == 0)
        logdet = KERNEL(factorise)(p, k, r.gaps, r.gap, factor, spare);
      sum += target->weights[i] *
             (logdet - KERNEL(explained)(p, k, &r, factor, spare));
      if (i % 256 == 255) pqn_poll();
    }
    for (size_t lane = 0; lane < LANES && first + lane < count; lane++)
      fits[first + lane].loss += sum[lane];
  }
}
