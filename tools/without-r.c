/* Runs the numerical core where there is no R: the kernels on each instruction
 * set, from each alignment of the stack, against plain loops; and the threads,
 * the tasks' jumps and the clock. tools/check-windows.sh runs it under wine. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "linalg/cross_products.h"
#include "linalg/isa.h"
#include "linalg/runtime.h"
#include "linalg/tasks.h"
#include "linalg/threads.h"
#include "linalg/tiled_factor.h"
#include "linalg/tiles.h"
#include "linalg/vector.h"
#include "loss/field/bits.h"

/* What R and the bridge would supply. Scratch memory is never freed. */
static jmp_buf *handler;
static char last_error[512];
static int polls_to_interrupt = -1;

char *R_alloc(size_t count, int size) {
  return malloc(count * (size_t)size);
}
void *vmaxget(void) {
  return NULL;
}
void vmaxset(const void *mark) {
  (void)mark;
}
void R_CheckUserInterrupt(void) {
  if (polls_to_interrupt >= 0 && polls_to_interrupt-- == 0)
    pqn_fail("interrupted");
}

void pqn_fail(const char *format, ...) {
  char message[sizeof last_error];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  if (pqn_current_task()) pqn_task_fail(pqn_current_task(), message);
  strcpy(last_error, message);
  pqn_resume();
}

bool pqn_try(void (*body)(void *state), void *state) {
  jmp_buf here, *const outer = handler;
  handler = &here;
  if (setjmp(here) != 0) {
    handler = outer;
    return false;
  }
  body(state);
  handler = outer;
  return true;
}

void pqn_resume(void) {
  longjmp(*handler, 1);
}

static int checks, failures;

static void expect(bool holds, const char *what) {
  checks++;
  if (!holds && failures++ < 20)
    printf("FAILED: %s, on kernel path %d\n", what, (int)pqn_isa_active);
}

static void expect_near(double x, double truth, const char *what) {
  expect(fabs(x - truth) <= 1e-11 * (1 + fabs(truth)), what);
}

static double *numbers(size_t n) {
  static double count;
  double *x = PQN_ALLOC(double, n + 1) + 1; /* aligned to no vector */
  for (size_t i = 0; i < n; i++) x[i] = (count++, sin(count * count));
  return x;
}

static double dot(size_t n, const double *x, size_t step, const double *y) {
  double sum = 0;
  for (size_t i = 0; i < n; i++) sum += x[i * step] * y[i];
  return sum;
}

static void check_products(size_t n, size_t k) {
  const double *a = numbers(n * k), *b = numbers(k * k), *v = numbers(n);
  double *out = numbers(n * k + k * k);
  int *all = PQN_ALLOC(int, k);
  for (size_t j = 0; j < k; j++) all[j] = (int)j;
  expect_near(pqn_dot(n, a, v), dot(n, a, 1, v), "dot");
  pqn_columns_dot(n, a, n, all, k, v, out);
  for (size_t j = 0; j < k; j++)
    expect_near(out[j], dot(n, a + j * n, 1, v), "columns_dot");
  pqn_combine(n, a, n, all, k, b, out);
  for (size_t i = 0; i < n; i++)
    expect_near(out[i], dot(k, a + i, n, b), "combine");
  pqn_combine_many(n, a, n, NULL, k, k, b, k, out, n);
  for (size_t t = 0; t < n * k; t++)
    expect_near(out[t], dot(k, a + t % n, n, b + t / n * k), "multiply");
  pqn_transpose(k, n, a, n, out, k);
  for (size_t t = 0; t < n * k; t++)
    expect(out[t] == a[t / k + t % k * n], "transpose");
  const pqn_design x = {.rows = n, .columns = k, .values = a};
  pqn_cross_products(&x, NULL, 0, k, NULL, out, k, 2);
  for (size_t t = 0; t < k * k; t++)
    expect_near(out[t], dot(n, a + t % k * n, 1, a + t / k * n), "X'X");
}

static void check_factors(size_t n) {
  const size_t stride = (n + 7) / 8 * 8;
  const double *x = numbers(n * n);
  double *a = pqn_zeros(n * stride);
  for (size_t j = 0; j < n; j++)
    for (size_t i = 0; i < n; i++)
      a[i + j * stride] = (i == j) + dot(n, x + i * n, 1, x + j * n);
  double *factor = pqn_clone(n * stride, a), logdet = 0;
  double *inverse = pqn_clone(n * stride, a);
  expect(pqn_tiled_cholesky(n, factor, stride, 2), "Cholesky");
  for (size_t j = 0; j < n; j++) logdet += 2 * log(factor[j + j * stride]);
  double *work = pqn_zeros(PQN_PIVOTS * stride);
  expect_near(pqn_invert_small(n, inverse, stride, work), logdet,
              "log determinant");
  for (size_t t = 0; t < n * n; t++)
    expect_near(dot(n, a + t % n * stride, 1, inverse + t / n * stride),
                t % n == t / n, "inverse");
}

/* These keep tables of vectors on the stack. */
static void check_bits(void) {
  enum { WORDS = 3, ROWS = WORDS * PQN_WORD_BITS, K = 11 };
  uint64_t words[K][WORDS] = {{0}};
  const uint64_t *column[K];
  double *x = numbers(ROWS * K), *out = numbers(ROWS * K);
  const double *v = numbers(ROWS * K), *ones = pqn_filled(ROWS, 1);
  for (size_t t = 0; t < ROWS * K; t++) {
    column[t / ROWS] = words[t / ROWS];
    x[t] = x[t] > 0;
    if (x[t] > 0) pqn_set_bit(words[t / ROWS], t % ROWS);
  }
  const pqn_bits bits = {ROWS, WORDS, K, column, ones};
  pqn_bits_times(&bits, K, ones, v, out);
  for (size_t t = 0; t < ROWS * K; t++)
    expect_near(out[t], 1 + dot(K, x + t % ROWS, ROWS, v + t / ROWS * K),
                "bits_times");
  pqn_bits_dot_many(&bits, K, v, numbers(PQN_MOST_LANES * K), out, K);
  for (size_t t = 0; t < K * K; t++)
    expect_near(out[t], dot(ROWS, x + t % K * ROWS, 1, v + t / K * ROWS),
                "bits_dot_many");
}

/* The calling convention promises 16 bytes, so there are four cases. */
__attribute__((noinline)) static void check_kernels(size_t shift) {
  volatile char *padding = __builtin_alloca(16 * shift + 1);
  *padding = 0;
  for (size_t n = 1; n < 80; n += 3) check_products(n, 1 + n % 14);
  check_products(900, 70);
  check_factors(13);
  check_factors(150);
  check_bits();
}

/* The two tasks wait for each other, so that each thread has one. */
typedef struct {
  int failing_thread, begun;
  bool endless;
  double sum[2];
} job;

static void advance(void *state, size_t task) {
  job *j = state;
  const double deadline = pqn_seconds() + 10;
  const double *x = pqn_filled(100000, (double)task + 1);
  __atomic_fetch_add(&j->begun, 1, __ATOMIC_ACQ_REL);
  while (__atomic_load_n(&j->begun, __ATOMIC_ACQUIRE) < 2 || j->endless) {
    pqn_poll();
    if (pqn_seconds() > deadline) pqn_fail("left waiting");
  }
  if (pqn_thread() == j->failing_thread) pqn_fail("size %.0f", 0x1p40);
  j->sum[task] = pqn_sum(100000, x);
}

static void run_job(void *state) {
  /* This outlasts the threads' rest on a busy machine. */
  usleep(550000), usleep(550000);
  pqn_run_tasks(&(pqn_tasks){.count = 2, .state = state, .advance = advance},
                2);
}

static void check_tasks(void) {
  for (int thread = 0; thread < 2; thread++) {
    expect(!pqn_try(run_job, &(job){.failing_thread = thread}), "a failure");
    expect(!strcmp(last_error, "size 1099511627776"), "its message");
  }
  polls_to_interrupt = 1000;
  expect(!pqn_try(run_job, &(job){.endless = true}), "an interrupt");
  expect(!strcmp(last_error, "interrupted"), "its jump");
  job sound = {.failing_thread = -1};
  const double start = pqn_seconds();
  expect(pqn_try(run_job, &sound), "tasks");
  expect(sound.sum[0] == 1e5 && sound.sum[1] == 2e5, "their sums");
  const double slept = pqn_seconds() - start;
  expect(slept > 1 && slept < 600, "the clock counts seconds");
}

int main(void) {
  pqn_threads_init(false);
  for (int isa = 0; isa <= (int)pqn_isa_best(); isa++) {
    pqn_isa_use((pqn_isa)isa);
    for (size_t shift = 0; shift < 4; shift++) check_kernels(shift);
  }
  const int team = pqn_team(2, INFINITY);
  if (team == 2) check_tasks();
  printf("%d kernel paths, %d threads: %d checks, %d failed\n",
         (int)pqn_isa_best() + 1, team, checks, failures);
  return failures > 0;
}
