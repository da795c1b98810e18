/* Asks the processor which vector instructions it has. */
#include "linalg/isa.h"

pqn_isa pqn_isa_active = PQN_ISA_PORTABLE;

pqn_isa pqn_isa_best(void) {
#ifdef PQN_HAVE_AVX
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const int wide = __builtin_cpu_supports("avx512f") &&
                     __builtin_cpu_supports("avx512dq") &&
                     __builtin_cpu_supports("avx512vl");
    return wide ? PQN_ISA_AVX512 : PQN_ISA_AVX2;
  }
#endif
  return PQN_ISA_PORTABLE;
}

void pqn_isa_use(pqn_isa isa) {
  pqn_isa_active = isa;
}
