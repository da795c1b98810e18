# Small calls for helper-catalogue.R, on its data.
operator_examples <- alist(
  box = in_box(0, c(1, 1, 2, 2)),
  ball = in_ball(1, norm = 1),
  group_ball = in_group_ball(groups, 1),
  each_ball = in_each_ball(groups, c(1, 2)),
  simplex = in_simplex(1),
  simplices = in_simplex(c(1, 2), groups),
  polyhedron = in_polyhedron(x[1:6, ], 0.5),
  sparse_polyhedron = in_polyhedron(sparse, weights),
  hyperplane = in_hyperplane(par, 1, lower = -1, upper = 1),
  halfspace = in_halfspace(par, 1),
  affine = in_affine(x[1:2, ], c(1, 0)),
  soc = in_soc(groups),
  psd = in_psd(),
  monotone = in_monotone(),
  all = in_all(in_ball(), in_simplex()),
  custom_set = in_custom(function(x) pmax(x, 0))
)

test_that("boxes, balls and simplices match their slow twins", {
  withr::local_seed(1)
  vectors <- awkward_vectors(c(1, 2, 3, 8, 13, 41, 5000))
  expect_twin(
    vectors, function(x) project(x, in_box(-seq_along(x) / 9, 0.5)),
    function(x) pmin(pmax(x, -seq_along(x) / 9), 0.5), 0
  )
  for (size in c(0, 0.3, 4, 500)) {
    expect_twin(
      vectors, function(x) project(x, in_simplex(size)),
      function(x) slow_simplex(x, size)
    )
    for (norm in c(1, 2, Inf)) {
      expect_twin(
        vectors, function(x) project(x, in_ball(size, norm)),
        function(x) slow_ball(x, size, norm)
      )
    }
  }
})

test_that("sets on groups match their slow twins", {
  withr::local_seed(2)
  vectors <- awkward_vectors(24)
  for (groups in awkward_groups(24)) {
    radii <- rep_len(c(1.5, 0, 0.2, Inf), nlevels(factor(groups)))
    for (norm in c(1, 2, Inf)) {
      expect_twin(
        vectors, function(x) project(x, in_each_ball(groups, radii, norm)),
        function(x) {
          by_group(x, groups, radii, function(v, r) slow_ball(v, r, norm))
        }
      )
    }
    expect_twin(vectors, function(x) project(x, in_soc(groups)), function(x) {
      by_group(x, groups, 0, function(v, unused) {
        t <- v[length(v)]
        size <- vector_norm(v[-length(v)], 2)
        if (size <= abs(t)) {
          return(v * (t >= size))
        }
        c(v[-length(v)] / size, 1) * (size + t) / 2
      })
    })
  }
})

test_that("the group ball matches its slow twin", {
  withr::local_seed(3)
  vectors <- awkward_vectors(12)[1:3]
  for (groups in awkward_groups(12)) {
    uneven <- rep_len(c(2, 0.5, 0), nlevels(factor(groups)))
    for (norm in c(2, Inf)) {
      for (case in list(list(0, NULL), list(2.5, NULL), list(2.5, uneven))) {
        set <- in_group_ball(groups, case[[1]], norm, case[[2]])
        expect_twin(vectors, function(x) project(x, set), function(x) {
          slow_group_ball(x, groups, case[[1]], norm, case[[2]] %||% 1)
        })
      }
    }
  }
})

test_that("hyperplanes and half-spaces match their slow twins", {
  withr::local_seed(4)
  for (n in c(1, 2, 9, 60)) {
    a <- replace(rnorm(n), if (n > 2) 2, 0)
    lower <- rep_len(c(-1, -Inf, 0, 0.1), n)
    upper <- rep_len(c(1, 0.5, Inf, 0.1), n)
    b <- sum(a * 0.1)
    vectors <- awkward_vectors(n)
    expect_twin(
      vectors, function(x) project(x, in_hyperplane(a, b, lower, upper)),
      function(x) {
        at <- function(t) pmin(pmax(x - t * a, lower), upper)
        at(bisect_root(function(t) sum(a * at(t)) - b, -1e6, 1e6))
      }
    )
    expect_twin(
      vectors, function(x) project(x, in_halfspace(a, b)),
      function(x) x - a * max(sum(a * x) - b, 0) / sum(a^2)
    )
  }
  expect_equal(project(c(5, -3, 0), in_hyperplane(1, 3, 0, 1)), c(1, 1, 1))
  expect_equal(project(c(5, -3), in_hyperplane(c(1e200, 1e200), 0)), c(4, -4))
  expect_pqn_error(project(1:3, in_hyperplane(1, 4, 0, 1)), "no point in")
  expect_pqn_error(project(1:3, in_hyperplane(0, 4)), "`a` is all zero")
  expect_equal(project(1:3, in_halfspace(0, 4)), 1:3)
})

test_that("affine sets allow dependent rows, and refuse contradictions", {
  withr::local_seed(5)
  a <- matrix(rnorm(27), 3)
  b <- rnorm(3)
  x <- rnorm(9)
  nearest <- drop(x - t(a) %*% solve(tcrossprod(a), a %*% x - b))
  mix <- rbind(diag(c(1e-9, 1, 1e9)), c(1, 2, 0), 0)
  expect_near(project(x, in_affine(a, b)), nearest)
  expect_near(project(x, in_affine(mix %*% a, mix %*% b)), nearest)
  sparse <- Matrix::Matrix(a, sparse = TRUE)
  expect_near(project(x, in_affine(sparse, b)), nearest)
  expect_near(a %*% project(x + 1e12 * a[1, ], in_affine(a, b)), b)
  expect_equal(project(x, in_affine(0 * a, 0)), x)
  expect_pqn_error(in_affine(a[c(1, 1), ], 1:2), "contradict")
  expect_pqn_error(project(1:4, in_affine(a, b)), "one column for each")
})

test_that("the semidefinite and monotone cones match base R", {
  withr::local_seed(6)
  for (n in c(1, 2, 7, 40)) {
    for (x in list(matrix(rnorm(n^2), n), diag(n), -diag(n), matrix(1, n, n))) {
      e <- eigen((x + t(x)) / 2)
      z <- project(x, in_psd())
      expect_near(z, e$vectors %*% (pmax(e$values, 0) * t(e$vectors)))
      expect_identical(z, t(z))
    }
  }
  vectors <- awkward_vectors()
  expect_twin(
    vectors, function(x) project(x, in_monotone()), function(x) isoreg(x)$yf
  )
  expect_twin(
    vectors, function(x) project(x, in_monotone(TRUE)),
    function(x) -isoreg(-x)$yf
  )
  expect_pqn_error(project(1:4, in_psd()), "square matrix")
})

test_that("every projection meets its defining inequality", {
  withr::local_seed(7)
  groups <- sample(c(1:4, NA), 16, TRUE)
  sets <- list(
    in_box(-1, 0.5), in_ball(2, 1), in_ball(2), in_ball(2, Inf), in_simplex(),
    in_group_ball(groups), in_group_ball(groups, 1, Inf), in_soc(),
    in_each_ball(groups, 1, 1), in_each_ball(groups), in_soc(groups), in_psd(),
    in_hyperplane(rnorm(16), 1, -1, 1), in_halfspace(1, -20), in_monotone(),
    in_affine(matrix(rnorm(48), 3), 1:3)
  )
  for (set in sets) {
    x <- matrix(3 * rnorm(16), 4)
    expect_prox_inequality(x, set)
    expect_near(project(project(x, set), set), project(x, set))
  }
})

test_that("huge offsets and extreme scales cost no accuracy", {
  x <- c(0.5, 0.25, 0, -1, 0.5, 0.125, -3, 0.25, 0.375)
  expected <- slow_simplex(x, 1)
  groups <- rep(1:3, 3)
  on_each_kernel_path(function() {
    for (offset in c(2^30, 2^48)) {
      expect_near(project(x + offset, in_simplex()), expected, 1e-15)
      expect_near(project(x - offset, in_simplex()), expected, 1e-15)
      expect_near(project(-x - offset, in_ball(1, 1)), -expected, 1e-15)
      expect_near(project(x + offset, in_hyperplane(1, 1, 0)), expected, 1e-14)
    }
    for (set in list(in_simplex(), in_ball(1, 1), in_hyperplane(1, 1, 0, 1))) {
      expect_equal(project(c(1e300, 1e300, 0), set), c(0.5, 0.5, 0))
    }
    expect_equal(
      project(c(1e30, 1, 2, 1), in_group_ball(c(1, 1, 2, 2), 1, Inf)),
      c(1, 1, 0, 0)
    )
    for (scale in c(1e-200, 1e200)) {
      for (make in list(
        function(r) in_ball(r), function(r) in_group_ball(groups, r),
        function(r) in_each_ball(groups, r), function(r) in_soc(groups)
      )) {
        scaled <- project(scale * x, make(scale)) / scale
        expect_near(scaled, project(x, make(1)))
      }
    }
  })
})

test_that("thresholds survive inputs that defeat pivoting, without the RNG", {
  withr::local_seed(8)
  n <- 1e5
  seed <- .Random.seed
  hard <- list(seq_len(n) / n, n:1 / n, rep(1, n), -1.0002^seq_len(n) / 1e8)
  for (x in hard) {
    z <- project(x, in_simplex(3))
    expect_near(z, slow_simplex(x, 3))
    expect_near(sum(z), 3)
  }
  expect_identical(.Random.seed, seed)
})
