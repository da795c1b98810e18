#' Estimate a network from a data frame
#'
#' Finds which variables are related once all the others are held fixed. It
#' picks a model from the columns, and selects edges so that, on average, at
#' most about one in ten of them is false. [test_edges()] makes separate tests
#' with fewer assumptions, and may confirm fewer edges.
#'
#' | the columns are | the model |
#' |---|---|
#' | all continuous | [fit_ggm()] |
#' | ordinal, or ordinal and continuous | [fit_ggm()], polychoric correlations |
#' | all categorical | [fit_mrf()] |
#' | any other mixture | [fit_mixed()] |
#'
#' Factors, text and logicals are categorical, ordered factors are ordinal, and
#' numbers are continuous. A column with just two values is categorical. **If a
#' questionnaire's answers are stored as numbers, give `types = "ordinal"`.** A
#' message names the columns that look like such answers.
#'
#' If a column is ordinal and none is categorical, then any column with up to
#' ten distinct whole numbers counts as ordinal too. If `types` calls such a
#' column continuous, or if any column is categorical, the model is a mixed one
#' instead. That treats ordinal answers as measurements. With over 1,000 numeric
#' columns, all are taken as continuous unless all are binary.
#'
#' A message names the function that was picked, and the settings that were
#' added to your own. The fit uses every row, even with missing values. It
#' chooses the edges at a false discovery rate of 0.1, or at the `fdr` that you
#' give, and fits their weights without a penalty. The help page
#' [pqn_selection] says when that rate may not hold, and [pqn_defaults] compares
#' these settings with those of the other functions.
#'
#' To choose the graph by EBIC instead, give `select = "ebic"`. These arguments
#' also turn the false discovery rate off, since they concern a lasso penalty:
#' `gamma`, `lambda`, `n_lambda`, `lambda_ratio`, `tau`, `groups`,
#' `refit = FALSE`, or `penalty_weights` other than 0, 1 and `Inf`. EBIC then
#' chooses among the penalties, if there are several.
#'
#' The help page [pqn_data] says how the columns are read, and what is refused
#' or warned of.
#'
#' @inheritParams fit_mixed
#' @param x A data frame of numbers, factors, text and logicals; a matrix; or a
#'   contingency table.
#' @param ... Named arguments for the function in the table below, such as
#'   `fdr`, `weights`, `cluster` or `select`. They override the defaults.
#' @param cov,n A covariance or correlation matrix in place of `x`, and the
#'   number of rows that it came from.
#' @param by `NULL`, each row's group, or the name of a column that holds it.
#'   You then get a Gaussian network for each group, from [fit_joint()]. The
#'   other columns must be numbers or ordered factors, and you cannot give
#'   `types`. The arguments in `...` then go to [fit_joint()], and the details
#'   below do not apply.
#' @return The fit, of class `pqn_ggm`, `pqn_mrf` or `pqn_mixed`. Each of those
#'   inherits from `pqn_network`. With `by`, the class is `pqn_joint` instead.
#'   [edge_list()] gives the edges' weights as a table, and [adjacency()] as a
#'   matrix, which qgraph can draw. Between two continuous or ordinal variables,
#'   a weight is a partial correlation. Between two binary variables it is half
#'   the conditional log odds ratio. [fit_mixed()] defines the others.
#' @seealso [edge_list()], [test_edges()], [node_list()], [plot.pqn_mixed()],
#'   [bootstrap_network()] and [compare_networks()].
#' @examples
#' fit <- fit_network(iris)
#' edge_list(fit)
#' plot(fit)
#'
#' fit_network(airquality[1:4], fdr = 0.05)
#' fit_network(cov = Harman74.cor$cov, n = Harman74.cor$n.obs)
#' fit_network(mtcars, types = c(cyl = "ordinal", gear = "categorical"))
#' @export
fit_network <- function(x = NULL, ..., types = NULL, cov = NULL, n = NULL,
                        by = NULL) {
  if (is.null(x) == is.null(cov)) {
    abort("Give either the data as `x`, or its covariance matrix as `cov`.")
  }
  check_no_formula(x, NULL)
  # A stray comma leaves an empty argument.
  typed_in <- vapply(as.list(substitute(list(...)))[-1L], function(code) {
    !is.name(code) || nzchar(as.character(code))
  }, NA)
  given <- lapply(which(typed_in), function(k) ...elt(k))
  given$n <- n
  check_no_diary(names(given))
  if (!is.null(by)) {
    if (!is.null(types)) abort("With `by` the model is Gaussian; omit `types`.")
    fit <- do.call(fit_joint, c(list(x, by), given), quote = TRUE)
    return(replace(fit, "call", list(match.call())))
  }
  named <- with_named_columns(c(list(x = x), given))
  given[] <- named[-1L]
  x <- without_padding(named[[1L]])
  # These take counts and measurements, even where a column has just two values.
  if (is.null(cov) && any(c("transform", "factors") %in% names(given))) {
    if (isS4(x) || is.matrix(x) || is_plain_frame(x)) {
      types <- types %||% "continuous"
    }
  }
  columns <- if (is.null(cov)) {
    network_columns(x, types, is.null(given[["weights"]]))
  } else if (is.null(types)) {
    list(types = rep("continuous", length(read_covariance(cov)$names)))
  } else {
    abort("`types` applies to `x`; the variables of `cov` are continuous.")
  }
  choice <- choose_network(columns)
  columns$types[choice$rated] <- "ordinal"
  check_network_arguments(given, choice$fitter, columns$types)
  settings <- network_defaults(choice, given, if (is.null(cov)) columns$x)
  given$cov <- cov
  # The choice is told once the model has something to say, or has finished, so
  # that a refusal of the data comes alone.
  told <- FALSE
  tell <- function(condition = NULL) {
    if (!told) {
      told <<- TRUE
      inform(
        "%s: using %s(%s).", count_variables(columns$types), choice$fitter,
        toString(paste(names(settings), "=", vapply(settings, deparse, "")))
      )
    }
  }
  if (choice$fitter == "fit_mixed") {
    given$types <- types
    if (anyDuplicated(colnames(x))) colnames(x) <- variable_names(x)
  } else if (is.null(columns[["counts"]])) {
    x <- columns[["x"]]
  }
  fit <- withCallingHandlers(
    without_column_warnings(
      do.call(choice$fitter, c(list(x), settings, given), quote = TRUE)
    ),
    message = tell, warning = tell
  )
  tell()
  pearson <- identical(fit[["correlation"]], "pearson")
  if (pearson || choice$fitter == "fit_mrf") note_few_values(columns)
  fit$call <- match.call()
  fit
}

#' The typed columns. A wide table of numbers, such as counts of genes, has one
#' type for all, though some columns may happen to hold only two values.
#' @inheritParams read_columns
#' @noRd
network_columns <- function(x, types, unweighted) {
  numbers <- isS4(x) || (is.matrix(x) && is.numeric(x) && !is.object(x))
  wide <- NCOL(x) > 1000L && (is.null(types) || identical(types, "continuous"))
  if (wide && (numbers || is_plain_frame(x))) {
    x <- as_numeric_matrix(x, "x", sparse = FALSE)
    binary <- is.null(types) && !any(vapply(few_values(x, 2L), is.null, NA))
    type <- if (binary) "categorical" else "continuous"
    return(new_columns(x, rep(type, ncol(x))))
  }
  if (is.null(types)) check_field_size(x)
  columns <- read_columns(x, network_kinds, types, unweighted)
  if (numbers && is.null(types)) note_two_values(columns$types)
  columns
}

#' Refuse a very wide table of categories before its columns are read.
#' @inheritParams read_columns
#' @noRd
check_field_size <- function(x) {
  categories <- is.data.frame(x) && ncol(x) > 2000L &&
    any(vapply(x, function(v) is_words(v) && !is.ordered(v), NA))
  if (categories) mrf_check_size(x, TRUE)
}

#' Say so if a few binary columns make a matrix of numbers a mixed model.
#' @param types Character vector: the columns' types.
#' @noRd
note_two_values <- function(types) {
  two <- types == "categorical"
  if (any(two) && !all(two)) {
    inform(
      paste(
        "%s of the matrix %s only two values, so the model is a mixed one. If",
        'all are counts or measurements, `types = "continuous"` is far quicker.'
      ),
      count_of(sum(two), "column"), if (sum(two) == 1L) "has" else "have"
    )
  }
}

#' The arguments that fit_network() adds to the user's.
#' @param choice From `choose_network()`.
#' @param given Named list: the user's arguments.
#' @param x The rows, or `NULL` if there are none.
#' @noRd
network_defaults <- function(choice, given, x) {
  searched <- leaves_rule_open(given) || identical(given[["select"]], "fdr")
  # Each step of EM would invert a matrix of all the pairs.
  wide <- searched && choice$fitter == "fit_ggm" && NCOL(x) > 1000L
  settings <- c(
    choice$settings, if (searched) list(select = "fdr") else list(refit = TRUE),
    if (!is.null(x)) {
      list(standardize = TRUE, na = if (wide) "pairwise" else "ml")
    }
  )
  settings[!names(settings) %in% names(Filter(Negate(is.null), given))]
}

#' "5 continuous and 1 categorical variable".
#' @param types Character vector.
#' @noRd
count_variables <- function(types) {
  last <- sum(types == network_kinds[max(match(types, network_kinds))])
  paste(count_types(types), if (last == 1L) "variable" else "variables")
}

#' A list of the `fitter`'s name, any `settings` of its own, and the numbers of
#' any columns that it takes as ordinal, as `rated`.
#' @param columns From `read_columns()`.
#' @noRd
choose_network <- function(columns) {
  types <- columns$types
  if (all(types == "categorical")) {
    return(list(fitter = "fit_mrf", settings = list()))
  }
  if (all(types == "continuous")) {
    return(list(fitter = "fit_ggm", settings = list()))
  }
  numbers <- which(types == "continuous")
  rated <- if (!any(types == "categorical")) {
    numbers[ggm_cut_columns(list(x = as.matrix(columns$x[numbers])))]
  }
  if (any(types == "categorical") || !all(columns$guessed[rated])) {
    return(list(fitter = "fit_mixed", settings = list()))
  }
  list(
    fitter = "fit_ggm", settings = list(correlation = "polychoric"),
    rated = rated
  )
}

#' The user's arguments for a model, which must all be its own.
#' @param given List.
#' @param fitter One string: the model's function.
#' @inheritParams count_variables
#' @noRd
check_network_arguments <- function(given, fitter, types) {
  known <- setdiff(names(formals(get(fitter))), c("x", "...", "cov"))
  names <- names(given) %||% character(length(given))
  if (!all(nzchar(names))) {
    abort("The arguments after `x` need names, such as `lambda =`.")
  }
  if (anyDuplicated(names)) {
    abort("`%s` is given twice.", names[anyDuplicated(names)])
  }
  unknown <- setdiff(names, known)
  if (length(unknown) > 0L) {
    abort(
      "The model for %s is %s(), which does not take `%s`.%s",
      count_variables(types), fitter, unknown[1L],
      did_you_mean(unknown[1L], c(known, "types"))
    )
  }
  given
}

#' @param names `NULL` or a character vector: those of the user's arguments.
#' @noRd
check_no_diary <- function(names) {
  if (any(c("id", "day", "time") %in% names)) {
    abort("For rows that follow people over time, use fit_temporal().")
  }
}
