/* Reads loss_squares() and loss_logistic(). */
#include "bridge/entry.h"
#include "bridge/read_design.h"
#include "bridge/settings.h"
#include "loss/families.h"

static pqn_loss read_linear(SEXP spec, pqn_row_loss *rows) {
  const pqn_design x = pqn_read_design(pqn_field(spec, "x"), "x");
  return pqn_linear_loss(&x, pqn_get_doubles(spec, "y", x.rows), rows,
                         pqn_read_threads(spec));
}

pqn_loss pqn_read_squares_loss(SEXP spec) {
  return read_linear(spec, pqn_gaussian_family().rows);
}

pqn_loss pqn_read_logistic_loss(SEXP spec) {
  return read_linear(spec, pqn_binomial_family().rows);
}
