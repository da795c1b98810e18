/* The passes of face.c whose branches could not be predicted. The vectors of a
 * face have room for whole registers. */

/* Keeps each variable with a penalty on its own side of zero, and turns the
 * loss's gradient in `descent` into minus that of the objective. */
static TARGET void KERNEL(take_sides)(const pqn_quadratic_face *face,
                                      const double *amounts) {
  for (size_t t = 0; t < face->size; t += LANES) {
    const size_t count = pqn_min_size(LANES, face->size - t);
    const vec x = vload_first(face->x + t, count);
    const vec amount = vload_first(amounts + t, count);
    const vmask above = (vmask)(amount > 0) & (vmask)(x > 0);
    const vmask below = (vmask)(amount > 0) & (vmask)(x < 0);
    vstore(face->descent + t, vselect(above, -amount, amount) -
                                  vload_first(face->descent + t, count));
    vstore(face->lower + t, vselect(above, vset(0), vset(-INFINITY)));
    vstore(face->upper + t, vselect(below, vset(0), vset(INFINITY)));
  }
}

/* Returns how many elements differ, and writes the squares of the differences.
 */
static TARGET size_t KERNEL(count_cuts)(size_t n, const double *a,
                                        const double *b, double *squares) {
  vec sum = {0}, cuts = {0};
  for (size_t t = 0; t < n; t += LANES) {
    const size_t count = pqn_min_size(LANES, n - t);
    const vec cut = vload_first(a + t, count) - vload_first(b + t, count);
    sum += cut * cut;
    cuts += vselect((vmask)(cut != 0), vset(1), vset(0));
  }
  *squares = vsum(sum);
  return (size_t)vsum(cuts);
}
