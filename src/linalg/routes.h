/* A route is one of several algorithms that lead to the same solution. Code
 * chooses among them from the problem alone, and asks here before it takes one:
 *
 *   if (pqn_take_route(control->routes, "dual_newton", p <= 256)) ...
 *
 * That records the name for the fit's field `solver`, and lets a test or an
 * ablation overrule the choice. Ask only where the route is able to run. A name
 * must be a string literal. Given NULL, nothing is recorded or overruled. These
 * functions may run on several threads at once. */
#ifndef PQN_LINALG_ROUTES_H
#define PQN_LINALG_ROUTES_H

#include <stdbool.h>
#include <stddef.h>

enum { PQN_MOST_ROUTES = 64 };

typedef struct {
  /* The routes whose choice is overruled, and whether each is to be taken. */
  size_t overruled;
  const char *const *name;
  const int *wanted;
  /* Those that ran, in no order and perhaps repeated. The rest are NULL. */
  const char *ran[PQN_MOST_ROUTES];
} pqn_routes;

/* Returns `preferred`, unless that choice is overruled. */
bool pqn_prefers_route(const pqn_routes *routes, const char *name,
                       bool preferred);

/* Records that an algorithm ran. */
void pqn_record_route(pqn_routes *routes, const char *name);

/* Both of those: the route is recorded if it is to be taken. */
bool pqn_take_route(pqn_routes *routes, const char *name, bool preferred);

/* Writes the distinct names that were recorded, in alphabetical order, and
 * returns their number. `out` has room for PQN_MOST_ROUTES. */
size_t pqn_list_routes(const pqn_routes *routes, const char **out);

#endif
