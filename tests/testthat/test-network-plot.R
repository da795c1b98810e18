cars_fit <- function(...) fit_ggm(mtcars, c(0.95, 0.6, 0.3), ...)

# The arguments of each call that `code` makes to one of R's drawing routines.
drawn <- function(code, routine) {
  withr::local_pdf(NULL)
  dev.control("enable")
  force(code)
  calls <- lapply(recordPlot()[[1]], function(item) as.list(item[[2]]))
  lapply(Filter(function(x) identical(x[[1]]$name, routine), calls), `[`, -1)
}
drawn_text <- function(code) unlist(lapply(drawn(code, "C_text"), `[[`, 2))
# A bent edge comes in several pieces, which have the same width.
drawn_lines <- function(code) {
  pieces <- drawn(code, "C_segments")[[1]]
  lapply(pieces[c("col", "lwd")], `[`, !duplicated(pieces$lwd))
}
drawn_nodes <- function(code) {
  setNames(drawn(code, "C_plotXY")[[2]][6:7], c("fill", "cex"))
}

test_that("every plot works, and leaves the margins and the seed alone", {
  withr::local_pdf(NULL)
  withr::local_seed(1)
  fits <- list(
    cars_fit(groups = rep(c("a", "b"), 5:6)), cars_fit(select = "stars"),
    fit_ggm(mtcars, c(3, 2)), fit_ggm(mtcars, c(0.5, 0), select = "cv"),
    fit_mrf(Titanic), fit_ggm(mtcars[1], c(1, 0.5))
  )
  before <- list(par("mar"), globalenv()$.Random.seed)
  for (fit in fits) {
    for (type in c("network", "heatmap", "path", "selection")) {
      expect_silent(plot(fit, type, main = "Title", xlab = "Mine"))
    }
  }
  expect_identical(list(par("mar"), globalenv()$.Random.seed), before)
})

test_that("a plot takes the user's limits, labels and layout", {
  withr::local_pdf(NULL)
  fit <- cars_fit()
  plot(fit, "path", ylim = c(-2, 2), yaxs = "i")
  expect_identical(par("usr")[3:4], c(-2, 2))
  layout <- plot(fit)
  expect_identical(plot(fit, labels = FALSE), layout)
  expect_identical(plot(fit, lambda = 0.95, layout = layout), layout)
  expect_identical(rownames(plot(fit, labels = LETTERS[1:11])), LETTERS[1:11])
  expect_pqn_error(plot(fit, layout = layout[-1, ]), "`layout`")
  expect_pqn_error(plot(fit, groups = 1:2), "`groups`")
  expect_pqn_error(plot(fit, xlim = "wide"), "`xlim`")
  expect_pqn_error(plot(fit_ggm(mtcars, 0.3), "path"), "no path")
})

test_that("weak edges are thin and pale, and `minimum` hides them", {
  fit <- cars_fit()
  sizes <- sort(abs(edge_list(fit)$weight))
  lines <- drawn_lines(plot(fit, edge_col = c("black", "black")))
  expect_identical(order(lines$lwd), seq_along(sizes))
  grey <- col2rgb(lines$col)[1, ]
  expect_false(is.unsorted(-grey))
  expect_gt(grey[1], 200)
  expect_equal(min(grey), 0)
  some <- drawn_lines(plot(fit, minimum = 0.1))
  expect_equal(some$lwd, lines$lwd[sizes >= 0.1])
  expect_match(drawn_text(plot(fit, minimum = 0.1)), "under 0.1", all = FALSE)
  expect_silent(drawn(plot(fit, minimum = 2, edge_labels = TRUE), "C_text"))
  weights <- sprintf("%.2f", edge_list(fit)$weight)
  expect_true(all(weights %in% drawn_text(plot(fit, edge_labels = TRUE))))
})

test_that("`col`, `cex` and `lwd` are honoured", {
  fit <- cars_fit()
  expect_equal(
    drawn_lines(plot(fit, lwd = 2))$lwd, 2 * drawn_lines(plot(fit))$lwd
  )
  size <- function(...) drawn_nodes(plot(fit, labels = FALSE, ...))$cex
  expect_equal(size(cex = 1:11 / 10), size() * 1:11 / 10)
  fill <- function(...) col2rgb(drawn_nodes(plot(fit, ...))$fill)
  kind <- rep(2:1, 5:6)
  expect_equal(fill(col = "red"), col2rgb(rep("red", 11)))
  expect_equal(fill(col = rainbow(11), groups = kind), col2rgb(rainbow(11)))
  expect_equal(fill(col = 3:4, groups = kind), col2rgb(kind + 2))
  expect_pqn_error(fill(col = "sea"), "`col`")
  expect_pqn_error(fill(cex = -1), "`cex`")
})

test_that("names are whole", {
  fit <- cars_fit()
  long <- paste("Answer to the long question", 1:11)
  expect_true(all(names(mtcars) %in% drawn_text(plot(fit))))
  shown <- sub("\n", " ", drawn_text(plot(fit, labels = long)))
  expect_true(all(long %in% shown))
  ticks <- drawn(plot(fit, "heatmap", labels = long), "C_axis")[[1]][[3]]
  expect_setequal(ticks, long)
})

test_that("two networks share their layout and their scale", {
  strong <- fit_ggm(mtcars, 0.05)
  weak <- fit_ggm(rev(mtcars), 0.7)
  panels <- drawn(plot(strong, beside = weak, main = c("A", "B")), "C_segments")
  widest <- vapply(panels[1:2], function(lines) max(lines$lwd), 0)
  expect_lt(widest[2], widest[1] / 2)
  withr::local_pdf(NULL)
  layout <- plot(strong, beside = weak)
  expect_identical(par("mfrow"), c(1L, 1L))
  top <- unlist(edge_list(weak)[1, 1:2])
  last <- which(panels[[2]]$lwd == widest[2])
  ends <- c(panels[[2]][[1]][[min(last)]], panels[[2]][[3]][[max(last)]])
  expect_setequal(ends, unname(layout[top, "x"]))
  expect_identical(plot(weak, layout = layout), layout[11:1, ])
  expect_silent(plot(strong, "heatmap", beside = weak))
  expect_pqn_error(plot(strong, beside = fit_ggm(mtcars[-1], 0.5)), "`mpg`")
  expect_pqn_error(plot(strong, "path", beside = weak), "`beside`")
  on_scale <- function(most) max(drawn_lines(plot(weak, maximum = most))$lwd)
  expect_lt(on_scale(1), on_scale(0.2) / 2)
})

test_that("a circle keeps each group together", {
  withr::local_pdf(NULL)
  kind <- rep_len(1:3, 11)
  xy <- plot(cars_fit(), layout = "circle", groups = kind, edge_labels = TRUE)
  expect_equal(sd(rowSums(xy^2)), 0)
  expect_identical(order(atan2(xy[, 1], xy[, 2]) %% (2 * pi)), order(kind))
})

test_that("the layout keeps nodes apart and neighbours close", {
  # A ring, a star, a pair and three isolated nodes.
  i <- c(1:19, 1, rep(21, 6), 28)
  j <- c(2:20, 20, 22:27, 29)
  apart <- dist(graph_layout(new_graph(i, j, rep(1, 27), as.character(1:32))))
  expect_gt(min(apart), 0.8)
  expect_lt(max(as.matrix(apart)[cbind(i, j)]), median(apart))
})

test_that("strong edges draw clusters out of many weak ones", {
  withr::local_seed(1)
  for (p in c(30, 300)) {
    block <- rep_len(1:5, p)
    pairs <- which(upper.tri(diag(p)), arr.ind = TRUE)
    inside <- block[pairs[, 1]] == block[pairs[, 2]]
    weight <- ifelse(inside, 0.2, 0.03) * runif(nrow(pairs), 0.5, 1.5)
    kept <- runif(nrow(pairs)) < 24 / p
    xy <- graph_layout(
      new_graph(pairs[kept, 1], pairs[kept, 2], weight[kept], character(p))
    )
    nearest <- max.col(-as.matrix(dist(xy)) - diag(1e6, p), "first")
    expect_gt(mean(block[nearest] == block), 0.95)
  }
})

test_that("the grid finds the same close pairs as all the distances", {
  withr::local_seed(1)
  xy <- matrix(round(rnorm(400), 1), 200)
  for (within in c(0.05, 0.33, 20)) {
    found <- t(apply(close_pairs(xy, within), 1, sort))
    near <- as.matrix(dist(xy)) < within & upper.tri(diag(200))
    expect_equal(sort(pair_key(found[, 1], found[, 2], 200)), which(near))
  }
})

test_that("a heat map has a legend, and needs no dense matrix", {
  shown <- drawn_text(plot(cars_fit(), "heatmap", maximum = 1))
  expect_true(all(c("Partial correlation", "-1.0", "1.0") %in% shown))
  withr::local_pdf(NULL)
  graph <- new_graph(1:19999, 2:20000, sin(1:19999), as.character(1:20000))
  expect_silent(plot_heatmaps(list(graph), read_style(list(graph))))
  expect_identical(graph_components(graph), rep(1L, 20000))
})
