/* Compiles one file of kernels once for each instruction set.
 *
 * A kernel file has no include guard and includes nothing. It uses the
 * vocabulary of simd.h:
 *
 *   static TARGET double KERNEL(total)(size_t n, const double *x) { ... }
 *
 * Exactly one C file compiles it, and calls the active version:
 *
 *   #define PQN_KERNEL_FILE "linalg/vector_kernels.h"
 *   #include "linalg/each_isa.h"
 *   ... PQN_DISPATCH(total)(n, x) ...
 */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "linalg/isa.h"

#ifdef PQN_HAVE_AVX
#include <immintrin.h>
#endif

#define KERNEL(name) name##_portable
#define TARGET
#define LANE_BYTES 16
#include "linalg/simd.h"
#include PQN_KERNEL_FILE
#undef KERNEL
#undef TARGET
#undef LANE_BYTES

#ifdef PQN_HAVE_AVX
#define KERNEL(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define LANE_BYTES 32
#include "linalg/simd.h"
#include PQN_KERNEL_FILE
#undef KERNEL
#undef TARGET
#undef LANE_BYTES

#define KERNEL(name) name##_avx512
#define TARGET __attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl")))
#define LANE_BYTES 64
#include "linalg/simd.h"
#include PQN_KERNEL_FILE
#undef KERNEL
#undef TARGET
#undef LANE_BYTES
#endif

#undef PQN_KERNEL_FILE
