/* The kernel behind pricing.c. */

/* pqn_nnls_violation() of each variable. Scalar code would mispredict half of
 * its branches. A NULL `share` means that there is no pivot. */
static TARGET void KERNEL(violations)(const pqn_nnls_run *run,
                                      const double *share, double pivot_share,
                                      double pivot_gradient, double *out) {
  const size_t p = run->system->p;
  const vec barred = vset(-INFINITY);
  for (size_t j = 0; j < p; j += LANES) {
    const size_t count = pqn_min_size(LANES, p - j);
    const vec z = vload_first(run->z + j, count);
    const vmask falls = (vmask)(z > vload_first(run->lower + j, count));
    const vmask rises = (vmask)(z < vload_first(run->upper + j, count));
    vec gradient = vload_first(run->gradient + j, count);
    if (share) {
      const vec ratio = vload_first(share + j, count) / pivot_share;
      gradient = (gradient - ratio * pivot_gradient) / (1 + ratio);
    }
    vstore_first(out + j,
                 vmax(vselect(falls, gradient, barred),
                      vselect(rises, -gradient, barred)),
                 count);
  }
}
