/* The passes of newton.c over whole matrices. */

/* trial = the box's nearest point to W + length * direction. With `hold`, an
 * edge's entry goes to its bound. */
static TARGET void KERNEL(move)(const solver *s, double length,
                                const double *direction, bool hold) {
  for (size_t t = 0; t < s->n; t += LANES) {
    const vec centre = vload(s->cov + t);
    const vec bound = s->lambda * vload(s->weight + t);
    const vec lower = centre - bound, upper = centre + bound;
    vec w = vload(s->w + t) + length * vload(direction + t);
    if (hold) {
      const vec k = vload(s->sparse + t);
      w = vselect((vmask)(k > 0), upper, vselect((vmask)(k < 0), lower, w));
    }
    vstore(s->trial + t, vmin(upper, vmax(lower, w)));
  }
}

/* Splits the inverse of W into `sparse`, where a bound holds W back, and the
 * `gradient` elsewhere. Returns the gradient's squared length. */
static TARGET double KERNEL(split)(const solver *s) {
  vec squares = {0};
  for (size_t j = 0; j < s->p; j++)
    for (size_t i = 0, t = j * s->stride; i < s->stride;
         i += LANES, t += LANES) {
      const vec centre = vload(s->cov + t), w = vload(s->w + t);
      const vec bound = s->lambda * vload(s->weight + t);
      const vec k = vload(s->inverse + t);
      const vmask held = ((vmask)(w >= centre + bound) & (vmask)(k >= 0)) |
                         ((vmask)(w <= centre - bound) & (vmask)(k <= 0));
      const vec gradient = vselect(held, vset(0), k);
      vstore(s->sparse + t, k - gradient);
      vstore(s->gradient + t, gradient);
      vstore(s->free + t, vselect(held, vset(0), vset(1)));
      vstore(s->scaling + t,
             1 / (vload(s->diagonal + i) * s->diagonal[j] + k * k));
      squares += gradient * gradient;
    }
  return vsum(squares);
}
