/* For kernels whose loop also takes the tail: loads and stores of count <=
 * LANES values. They use a mask only at the tail, since masks are slow on some
 * processors. */
#ifndef PQN_OPERATOR_LANES_H
#define PQN_OPERATOR_LANES_H

#define vload_some(x, count)                                                   \
  ((count) == LANES ? vload(x) : vload_first(x, count))
#define vstore_some(x, v, count)                                               \
  ((count) == LANES ? vstore(x, v) : vstore_first(x, v, count))

#endif
