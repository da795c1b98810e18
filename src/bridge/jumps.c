/* Errors from C, and R's jumps through it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include "bridge/values.h"
#include "linalg/tasks.h"

void pqn_fail(const char *format, ...) {
  char message[512];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  if (pqn_current_task()) pqn_task_fail(pqn_current_task(), message);
  SEXP package = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("pqnewton"))));
  SEXP text = PROTECT(Rf_mkString(message));
  Rf_eval(PROTECT(Rf_lang2(Rf_install("abort"), text)), package);
  Rf_error("%s", message); /* not reached, but the compiler cannot know */
}

/* Where the held jump was going. No R code runs before it is resumed, so one
 * token serves calls within calls too. */
static SEXP token;

typedef struct {
  void (*body)(void *state);
  void *state;
  jmp_buf back;
} attempt;

static SEXP run(void *data) {
  const attempt *a = data;
  a->body(a->state);
  return R_NilValue;
}

static void hold(void *data, Rboolean jumping) {
  if (jumping) longjmp(((attempt *)data)->back, 1);
}

bool pqn_try(void (*body)(void *state), void *state) {
  if (!token) R_PreserveObject(token = R_MakeUnwindCont());
  attempt a = {.body = body, .state = state};
  if (setjmp(a.back) != 0) return false;
  R_UnwindProtect(run, &a, hold, &a, token);
  return true;
}

void pqn_resume(void) {
  R_ContinueUnwind(token);
}
