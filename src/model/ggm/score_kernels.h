/* The terms of score.c for incomplete rows, for as many precisions at once as a
 * vector has lanes. Each entry of `k` and of the scratch holds one of each. */

/* K[m, m] = L D L'. Leaves L above the diagonal of `factor`, and the reciprocal
 * of D on it. Returns the log determinant. `diagonal` has the logarithms of
 * K's, and then its reciprocals. */
INLINE vec KERNEL(factorise)(size_t p, const vec *k, const vec *diagonal,
                             const row *r, vec *factor, vec *scaled) {
  const size_t m = r->count;
  vec logdet = {0}, product = vset(1);
  for (size_t j = 0; j < m; j++)
    for (size_t i = 0; i <= j; i++)
      factor[i + j * m] = k[(size_t)r->missing[i] + (size_t)r->missing[j] * p];
  for (size_t t = 0; t < m; t++) {
    const vec pivot = factor[t + t * m], inverse = 1 / pivot;
    factor[t + t * m] = inverse;
    for (size_t j = t + 1; j < m; j++) {
      vec *own = factor + j * m;
      scaled[j] = own[t];
      const vec ratio = own[t] *= inverse;
      for (size_t i = t + 1; i <= j; i++) own[i] -= ratio * scaled[i];
    }
    /* A pivot over its diagonal entry is at most 1, and is 1 for the first. */
    logdet += diagonal[r->missing[t]];
    product *= pivot * diagonal[p + (size_t)r->missing[t]];
    if (t % 8 == 7 || (t > 0 && t + 1 == m)) {
      logdet += vlog(product);
      product = vset(1);
    }
  }
  return logdet;
}

/* u' solve(K[m, m]) u */
INLINE vec KERNEL(explained)(size_t p, const vec *k, const row *r,
                             const vec *factor, vec *u) {
  vec total = {0};
  for (size_t j = 0; j < r->count; j++) {
    const vec *column = k + (size_t)r->missing[j] * p,
              *own = factor + j * r->count;
    vec part[4] = {{0}};
    size_t i = 0;
    for (; i + 4 <= p; i += 4)
#pragma GCC unroll 4
      for (size_t v = 0; v < 4; v++) part[v] += column[i + v] * r->z[i + v];
    for (; i < p; i++) part[0] += column[i] * r->z[i];
    vec sum = (part[0] + part[1]) + (part[2] + part[3]);
    for (size_t t = 0; t < j; t++) sum -= own[t] * u[t];
    u[j] = sum;
    total += sum * sum * own[j];
  }
  return total;
}

static TARGET void KERNEL(add_missing_terms)(const pqn_ggm_target *target,
                                             size_t count, pqn_ggm_fit *fits) {
  const size_t p = fits->precision.p;
  char *room = pqn_alloc(2 * p * p + 3 * p + 1, sizeof(vec));
  vec *k = (vec *)(room + sizeof(vec) - (uintptr_t)room % sizeof(vec));
  vec *factor = k + p * p, *spare = factor + p * p, *diagonal = spare + p;
  const row *rows = read_rows(target, p);
  for (size_t first = 0; first < count; first += LANES) {
    memset(k, 0, p * p * sizeof *k);
    for (size_t lane = 0; lane < LANES; lane++)
      spread(&fits[pqn_min_size(first + lane, count - 1)].precision,
             (double *)k + lane, LANES);
    for (size_t j = 0; j < p; j++) {
      diagonal[j] = vlog(k[j + j * p]);
      diagonal[p + j] = 1 / k[j + j * p];
    }
    vec sum = {0}, logdet = {0};
    for (size_t i = 0; i < target->n; i++) {
      const row *r = rows + i;
      if (!r->as_last)
        logdet = KERNEL(factorise)(p, k, diagonal, r, factor, spare);
      sum += target->weights[i] *
             (logdet - KERNEL(explained)(p, k, r, factor, spare));
      if (i % 256 == 255) pqn_poll();
    }
    for (size_t lane = 0; lane < LANES && first + lane < count; lane++)
      fits[first + lane].loss += sum[lane];
  }
}
