# How a table is laid out and coded must change no network. Each model is tried
# on seeded data with missing cells.

invariance_table <- function(seed, columns) {
  withr::local_seed(seed)
  z <- matrix(rnorm(1500), 250)
  for (j in 2:6) z[, j] <- 0.6 * z[, j - 1] + 0.8 * z[, j]
  make <- list(
    number = identity,
    rating = function(v) ordered(findInterval(v, c(-1, 0, 0.8))),
    category = function(v) factor(letters[1 + findInterval(v, c(-0.4, 0.6))])
  )
  x <- Map(function(kind, j) make[[kind]](z[, j]), rep_len(columns, 6), 1:6)
  x <- as.data.frame(x, col.names = paste0("v", 1:6))
  x[matrix(runif(1500) < 0.04, 250)] <- NA
  x
}

invariant_models <- list(
  list(fit_network, "number"), list(fit_network, c("rating", "number")),
  list(fit_network, "category"),
  list(fit_network, c("category", "number", "rating")),
  list(fit_ggm, "number"),
  list(function(x) fit_ggm(x, correlation = "spearman"), "rating"),
  list(function(x) fit_mrf(x, na = "ml"), "category"),
  list(function(x) fit_mixed(x, na = "ml"), c("category", "number", "rating"))
)

recoded <- function(x, f, wanted) {
  at <- vapply(x, wanted, NA)
  x[at] <- lapply(x[at], f)
  x
}

harmless_changes <- list(
  rows = function(x) x[sample(nrow(x)), ],
  columns = function(x) x[sample(ncol(x))],
  levels = function(x) {
    recoded(x, function(v) factor(v, sample(levels(v))), function(v) {
      is.factor(v) && !is.ordered(v)
    })
  },
  units = function(x) {
    recoded(x, function(v) 10^runif(1, -4, 4) * (v + 50), is.numeric)
  },
  coding = function(x) {
    recoded(x, function(v) `levels<-`(v, c(1, 2, 5, 10)), is.ordered)
  }
)

test_that("order, units and coding change no network", {
  for (seed in 1:2) {
    for (model in invariant_models) {
      x <- invariance_table(seed, model[[2]])
      weights <- function(x) adjacency(suppressMessages(model[[1]](x)))
      first <- weights(x)
      expect_gt(sum(first != 0), 4)
      withr::local_seed(seed)
      for (change in harmless_changes) {
        changed <- change(x)
        if (identical(changed, x)) next
        found <- weights(changed)[names(x), names(x)]
        expect_identical(found != 0, first != 0)
        expect_equal(found, first, tolerance = 1e-4)
      }
    }
  }
})

test_that("a network predicts the rows that it was fitted to alike", {
  for (model in invariant_models) {
    x <- harmless_changes$coding(invariance_table(3, model[[2]]))
    fit <- suppressMessages(model[[1]](x))
    expect_equal(predict(fit, rev(x)), predict(fit))
    plain <- recoded(x, function(v) as.double(as.character(v)), is.ordered)
    plain <- recoded(plain, as.character, is.factor)
    expect_equal(predict(fit, plain), predict(fit))
  }
})

test_that("order and units change no regression's predictions", {
  x <- invariance_table(4, c("number", "number", "category"))
  whole <- complete.cases(x)
  models <- list(
    function(x) fit_lasso(v1 ~ v2 + v4 + v5, x, 0.02),
    function(x) fit_nnls(v1 ~ v2 + v4 + v5, x),
    function(x) fit_lasso(v1 ~ ., x, 0)
  )
  withr::local_seed(1)
  for (model in models) {
    fit <- suppressMessages(model(x))
    first <- predict(fit, x)
    expect_equal(first[names(fitted(fit))], fitted(fit))
    for (change in harmless_changes[c("rows", "columns", "levels", "units")]) {
      changed <- change(x)
      changed[row.names(x), "v1"] <- x$v1
      found <- predict(suppressMessages(model(changed)), changed)
      expect_equal(found[names(first)][whole], first[whole], tolerance = 1e-5)
    }
  }
})
