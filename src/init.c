/* Registers the entry points: pqn_call_foo() is C_foo in R. */
#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

#include "bridge/client.h"
#include "bridge/entry.h"
#include "linalg/isa.h"

/* The cast through void (*)(void) is the one that compilers accept silently. */
#define ROW(name, arity)                                                       \
  {#name, (DL_FUNC)(void (*)(void))pqn_call_##name, arity},

static const R_CallMethodDef entry_points[] = {
    PQN_ENTRY_POINTS(ROW){NULL, NULL, 0}};

attribute_visible void R_init_pqnewton(DllInfo *dll);

void R_init_pqnewton(DllInfo *dll) {
  R_registerRoutines(dll, NULL, entry_points, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  pqn_register_callables();
  pqn_isa_use(pqn_isa_best());
}
