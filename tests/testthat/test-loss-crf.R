expect_enumerated <- function(x, y, sequence, spread) {
  loss <- loss_crf(x, y, sequence)
  par <- spread * rnorm(loss$n_par)
  design <- crf_design(x, loss$features)
  truth <- crf_enumerate(par, design, y, sequence)
  on_each_kernel_path(function() {
    found <- as.function(loss)(par)
    expect_equal(found$value, truth$value, tolerance = 1e-12)
    expect_equal(found$gradient, truth$gradient, tolerance = 1e-10)
    marginal <- crf_decode(loss, par, NULL, TRUE, 1)
    expect_equal(unname(marginal), truth$marginal, tolerance = 1e-10)
    best <- crf_decode(loss, par, NULL, FALSE, 1)
    expect_identical(as.integer(best), truth$best)
  })
}

test_that("the loss, the marginals and Viterbi's labels match enumeration", {
  withr::local_seed(1)
  # The spreads give transitions on both sides of the change to logarithms.
  for (spread in c(1, 15, 40, 1e4)) {
    d <- crf_simulate(c(1, 5, 2, 4, 1, 3))
    expect_enumerated(d$x, d$y, d$sequence, spread)
    numbers <- matrix(rnorm(48) * rbinom(48, 1, 0.6), 16)
    colnames(numbers) <- c("p", "q", "r")
    expect_enumerated(numbers, d$y, d$sequence, spread)
  }
})

test_that("they do so for labels that fill any number of vectors", {
  withr::local_seed(2)
  for (k in c(1, 2, 5, 8, 9, 17, 33)) {
    y <- factor(c(sample(k), sample(k, 3, TRUE)))
    x <- data.frame(a = sample(c("u", "v"), k + 3, TRUE))
    sequence <- c(1, 1, 2, 2, seq_len(k - 1) + 2)
    expect_enumerated(x, y, sequence, 1)
    expect_enumerated(x, y, sequence, 100)
  }
})

test_that("a label that is hopeless at one token can still win the path", {
  x <- data.frame(a = c("u", "v", "v", "v"))
  y <- factor(c(1, 2, 2, 2))
  loss <- loss_crf(x, y, rep(1, 4))
  for (size in c(45, 99, 101, 400, 2000)) {
    par <- size * c(0, -1.9, -0.7, 0, 0, 0, 0, 0, 0, -1, -1, 0)
    truth <- crf_enumerate(par, crf_design(x, loss$features), y, rep(1, 4))
    expect_equal(as.function(loss)(par), truth[1:2], tolerance = 1e-11)
  }
})

test_that("a long sequence neither overflows nor loses digits", {
  withr::local_seed(3)
  d <- crf_simulate(5000)
  loss <- loss_crf(d$x, d$y, d$sequence)
  design <- crf_design(d$x, loss$features)
  y <- as.integer(d$y)
  log_sum <- function(x) max(x) + log(sum(exp(x - max(x))))
  for (spread in c(0, 1, 20, 500)) {
    w <- matrix(spread * rnorm(loss$n_par), 3)
    chain <- w[, ncol(design) + 1:5]
    score <- tcrossprod(design, w[, seq_len(ncol(design))])
    score[c(1, 5000), ] <- score[c(1, 5000), ] + t(chain[, 1:2])
    alpha <- score
    beta <- 0 * score
    for (t in 2:5000) {
      ahead <- t(chain[, 3:5]) + alpha[t - 1, ]
      alpha[t, ] <- score[t, ] + apply(ahead, 2, log_sum)
      behind <- chain[, 3:5] + score[5002 - t, ] + beta[5002 - t, ]
      beta[5001 - t, ] <- apply(behind, 2, log_sum)
    }
    total <- log_sum(alpha[5000, ])
    seen <- sum(score[cbind(1:5000, y)], chain[cbind(y[-1], y[-5000] + 2)])
    found <- as.function(loss)(c(w))
    expect_equal(found$value, total - seen, tolerance = 1e-11)
    marginal <- exp(alpha + beta - apply(alpha + beta, 1, log_sum))
    slopes <- c(crossprod(marginal - diag(3)[y, ], design))
    expect_equal(found$gradient[seq_along(slopes)], slopes, tolerance = 1e-9)
  }
})

test_that("parts add up to the whole, and threads change nothing", {
  withr::local_seed(4)
  d <- crf_simulate(rpois(800, 12) + 1, 12)
  loss <- loss_crf(d$x, d$y, d$sequence)
  par <- rnorm(loss$n_par)
  on <- function(threads, loss) {
    withr::with_options(list(pqnewton.threads = threads), {
      as.function(loss)(par)
    })
  }
  expect_identical(on(2, loss), on(1, loss))
  pieces <- lapply(split(seq_along(d$y), d$sequence %% 8), function(rows) {
    unlist(on(1, loss_crf(d$x[rows, ], d$y[rows], d$sequence[rows])))
  })
  expect_equal(unlist(on(2, loss)), Reduce(`+`, pieces), tolerance = 1e-11)
})

test_that("a pass that takes several regions leaves out no sequence", {
  y <- factor(rep(1:200, 60))
  loss <- loss_crf(data.frame(a = rep("u", 12000)), y, rep(1:600, each = 20))
  found <- as.function(loss)(numeric(loss$n_par))
  expect_equal(found$value, 12000 * log(200))
  expect_equal(found$gradient[201:400], 3 - 60 * (1:200 %% 20 == 1))
})

test_that("features are the values seen `min_count` times in their column", {
  x <- data.frame(
    a = c("u", "u", "w", NA, NA), b = factor(c("u", "z", "z", "z", "u")),
    n = c(1e5, 1e5, 2, 3, NaN)
  )
  loss <- loss_crf(x, c(1, 2, 1, 2, 1), rep(1, 5), min_count = 2)
  expect_identical(loss$features, data.frame(
    column = c("a", "b", "b", "n"), value = c("u", "u", "z", "100000")
  ))
  expect_equal(loss$n_par, 2 * (4 + 2 + 2))
  numbers <- cbind(p = c(2, 0, 0), q = c(1, -1, 0), r = 0)
  expect_identical(loss_crf(numbers, 1:3, 1:3, 2)$features$column, "q")
})

test_that("the CoNLL problem has the authors' size and starting objective", {
  skip_on_cran()
  data_file("upstream", "conll2000_train.txt")
  tokens <- paper_data("conll", download = FALSE)
  expect_identical(c(table(tokens$part)), c(train = 211727L, test = 47377L))
  expect_identical(max(tokens$sentence), 8936L + 2012L)
  last <- match(2L, tokens$sentence) - 1L
  edges <- as.matrix(tokens[c(1, last, last + 1), c("word_m2", "word_p1")])
  expect_identical(edges[c(1, 3, 5)], c("<s>", "<s>", "</s>"))
  expect_identical(
    as.character(tokens$tag_m1_0_p1[2]),
    paste(tokens$tag_0[1:3], collapse = " ")
  )
  train <- tokens[tokens$part == "train", ]
  loss <- loss_crf(train[-(1:3)], train$chunk, train$sentence, 3)
  expect_identical(loss$n_par, 1679656)
  expect_near(as.function(loss)(numeric(loss$n_par))$value, 654457.1455, 5e-5)
})
