# Objects that users may save: fits, results, sets, penalties and losses. Each
# is a plain list with a `format_version`. A change of layout raises the
# version, and adds a step to migrate().

current_format <- 2L

# What format 2 added to each class, as it was for every object of format 1.
# A new field that may be NULL, such as `refit`, needs no entry.
added_in_format_2 <- list(
  pqn_ggm = function(x) list(na = "pairwise", weight_type = "frequency"),
  pqn_mrf = function(x) {
    list(na = "omit", weight_type = "frequency", n_effective = x[["n"]])
  }
)

#' An object of an earlier format, in the current one.
#' @param x A stored object.
#' @noRd
migrate <- function(x) {
  for (class in intersect(class(x), names(added_in_format_2))) {
    added <- added_in_format_2[[class]](x)
    x[names(added)] <- added
  }
  x$format_version <- current_format
  x
}

#' A network that was saved before they all had the class `pqn_network`, with
#' that class. Any other object is returned as it is.
#' @param x Any object.
#' @noRd
as_network <- function(x) {
  classes <- oldClass(x)
  at <- match(c("pqn_ggm", "pqn_mrf", "pqn_mixed"), classes, 0L)
  if (any(at > 0L) && !inherits(x, "pqn_network")) {
    oldClass(x) <- append(classes, "pqn_network", max(at))
  }
  x
}

is_network <- function(x) inherits(as_network(x), "pqn_network")

#' @param fields Named list.
#' @param class Character vector.
#' @noRd
new_stored <- function(fields, class) {
  fields$format_version <- current_format
  class(fields) <- class
  fields
}

#' A fitted model.
#' @param model Character vector: its classes without "pqn_", such as "nnls".
#' @param fields Named list, with `converged` and `gap` or `optimality`.
#' @param call The user's matched call, for `update()`.
#' @noRd
new_fit <- function(model, fields, call) {
  fields$call <- call
  new_stored(fields, c(paste0("pqn_", model), "pqn_fit"))
}

#' Check an object that may have been saved long ago, or edited.
#' @param x The object.
#' @param class One string: a class that it must have.
#' @param arg One string: the argument's name.
#' @param fields Named list of predicates that the fields must pass.
#' @return `x`, in the current format.
#' @noRd
read_stored <- function(x, class, arg, fields = list()) {
  if (!is.list(x) || !inherits(x, class)) {
    abort("`%s` must be of class <%s>, not %s.", arg, class, describe(x))
  }
  version <- x[["format_version"]]
  if (!is.numeric(version) || !isTRUE(version >= 1)) {
    abort_damaged(arg, "format_version")
  }
  if (version > current_format) {
    abort("`%s` was saved by a newer pqnewton; update the package.", arg)
  }
  if (version < current_format) x <- migrate(x)
  for (name in names(fields)) {
    valid <- tryCatch(fields[[name]](x[[name]]), error = function(e) FALSE)
    if (!isTRUE(valid)) abort_damaged(arg, name)
  }
  as_network(x)
}

#' @param arg,field Strings: the object's name, and that of its bad field.
#' @noRd
abort_damaged <- function(arg, field) {
  abort("`%s` has a missing or damaged field `%s`; make it again.", arg, field)
}

# The default method would return NULL for a model that has no deviance.
#' @export
deviance.pqn_fit <- function(object, ...) {
  abort(
    "A <%s> fit has no likelihood, so no deviance; see its `objective`.",
    class(object)[1L]
  )
}
