/* The graphical lasso splits along the connected components of |S| > lambda w
 * (Witten, Friedman and Simon, 2011; Mazumder and Hastie, 2012). Prim's
 * algorithm for the maximum spanning tree of |S| / w finishes each such
 * component before it enters another, whatever lambda is. So one pass serves a
 * whole path, and each variable comes soon after its closest relatives. */
#include "model/ggm/order.h"

#include "linalg/runtime.h"
#include "model/ggm/scan.h"

void pqn_ggm_order(const pqn_ggm *model, int *order, double *link) {
  const void *mark = pqn_mark();
  const size_t p = model->p;
  double *reach = pqn_zeros(p), *ratio = PQN_ALLOC(double, p);
  size_t next = 0;
  for (size_t t = 0; t < p; t++) {
    order[t] = (int)next;
    link[t] = reach[next];
    reach[next] = -1;
    const double *column = model->cov + next * p;
    if (model->weights) {
      const double *weight = model->weights + next * p;
      for (size_t i = 0; i < p; i++)
        ratio[i] = column[i] == 0 ? 0 : column[i] / weight[i];
      column = ratio;
    }
    next = pqn_ggm_extend_reach(p, column, reach);
    if (t % 32 == 31) pqn_poll();
  }
  pqn_release(mark);
}
