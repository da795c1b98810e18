/* OpenMP that is optional at build time and safe after a fork.
 *
 *   const int team = pqn_team(control->threads, flops);
 *   PQN_PARALLEL_FOR(team)
 *   for (size_t i = 0; i < n; i++) work(i, scratch[pqn_thread()]);
 *
 * No R API, no BLAS and nothing from runtime.h may run inside a region. Sum in
 * fixed blocks, so that results do not depend on the number of threads. */
#ifndef PQN_LINALG_THREADS_H
#define PQN_LINALG_THREADS_H

#ifdef _OPENMP
#define PQN_PRAGMA(text) _Pragma(#text)
#define PQN_PARALLEL_FOR(team) PQN_PRAGMA(omp parallel for num_threads(team) if ((team) > 1) schedule(static))
/* For iterations of unequal cost. */
#define PQN_PARALLEL_TASKS(team) PQN_PRAGMA(omp parallel for num_threads(team) if ((team) > 1) schedule(dynamic))
#else
#define PQN_PARALLEL_FOR(team) (void)(team);
#define PQN_PARALLEL_TASKS(team) (void)(team);
#endif

/* Remembers which process loaded the package. */
void pqn_threads_init(void);

/* How many threads, from 1 to `wanted`, a region of about `flops` operations
 * should use. It is 1 in a forked child, where OpenMP would deadlock. */
int pqn_team(int wanted, double flops);

/* The caller's number within its team, from 0. */
int pqn_thread(void);

#endif
