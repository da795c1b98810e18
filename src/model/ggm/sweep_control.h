/* When the sweeps of coordinate ascent are to stop, and how closely their
 * subproblems are solved.
 *
 * Measuring the duality gap costs about as much as a sweep, so it is estimated
 * first. Near the solution the gap is about the squared change in W that is
 * still to come, with each column weighted by its precision squared. The sweeps
 * converge linearly, so the last two changes predict the next. The gap is
 * measured once that prediction is below the aim. */
#ifndef PQN_MODEL_GGM_SWEEP_CONTROL_H
#define PQN_MODEL_GGM_SWEEP_CONTROL_H

#include "model/ggm/solvers.h"

typedef struct {
  double change;   /* the sum of the squared changes in W */
  double weighted; /* the same, with each times its precision squared */
} pqn_ggm_change;

typedef struct {
  pqn_monitor monitor; /* its iterations are sweeps */
  size_t size;         /* the number of variables */
  double inner_tol;    /* for the subproblems of the next sweep */
  double gap;          /* measured, or else estimated from the last sweep */
  double strictness;   /* a factor on the aim; 1 unless the solver lowers it */
  double least_change; /* of any sweep so far */
  double last_weighted;
} pqn_ggm_sweeps;

/* The tolerance for the subproblems of the first sweep, after lambda has fallen
 * by `step`, for n variables that are multiplied by `scale`. */
double pqn_ggm_first_tol(const pqn_control *control, double step, size_t n,
                         const double *scale);

pqn_ggm_sweeps pqn_ggm_new_sweeps(const pqn_control *control, size_t size,
                                  double inner_tol);

/* Counts a sweep. One that sets no record for least change counts towards a
 * stall, unless the solver has seen `other_progress`. */
void pqn_ggm_count_sweep(pqn_ggm_sweeps *s, pqn_ggm_change now,
                         bool other_progress);

/* The gap to aim for, which is at most what the tolerance allows. */
double pqn_ggm_aim(const pqn_ggm_sweeps *s);

/* Is the estimate of the gap small enough to be worth checking? */
bool pqn_ggm_gap_is_due(const pqn_ggm_sweeps *s);

/* Has a large run used up its time? It then ends without measuring its gap,
 * which would take about as long as a sweep. */
bool pqn_ggm_is_late(const pqn_ggm_sweeps *s);

/* Hands a measured gap to the monitor, and says whether the run goes on. */
bool pqn_ggm_test_gap(pqn_ggm_sweeps *s, double gap);

/* Tells the observer of K and its gap. That costs a factorisation. */
void pqn_ggm_report(pqn_monitor *monitor, const pqn_ggm *model, double lambda,
                    const pqn_ggm_precision *k, double gap);

#endif
