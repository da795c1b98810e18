/* The record of the algorithms that a fit has used. */
#include "linalg/routes.h"

#include <string.h>

bool pqn_prefers_route(const pqn_routes *routes, const char *name,
                       bool preferred) {
  for (size_t k = 0; routes && k < routes->overruled; k++)
    if (strcmp(name, routes->name[k]) == 0) return routes->wanted[k] != 0;
  return preferred;
}

/* A thread claims the first empty place, unless it meets the name before that.
 */
void pqn_record_route(pqn_routes *routes, const char *name) {
  for (size_t k = 0; routes && k < PQN_MOST_ROUTES; k++) {
    const char *found = __atomic_load_n(routes->ran + k, __ATOMIC_RELAXED);
    if (!found &&
        __atomic_compare_exchange_n(routes->ran + k, &found, name, false,
                                    __ATOMIC_RELAXED, __ATOMIC_RELAXED))
      return;
    if (found == name) return;
  }
}

bool pqn_take_route(pqn_routes *routes, const char *name, bool preferred) {
  const bool taken = pqn_prefers_route(routes, name, preferred);
  if (taken) pqn_record_route(routes, name);
  return taken;
}

size_t pqn_list_routes(const pqn_routes *routes, const char **out) {
  size_t count = 0;
  for (size_t k = 0; routes && k < PQN_MOST_ROUTES; k++) {
    const char *name = __atomic_load_n(routes->ran + k, __ATOMIC_RELAXED);
    if (!name) break;
    size_t at = 0;
    while (at < count && strcmp(out[at], name) < 0) at++;
    if (at < count && strcmp(out[at], name) == 0) continue;
    for (size_t later = count++; later > at; later--)
      out[later] = out[later - 1];
    out[at] = name;
  }
  return count;
}
