# Imaging problems. An image of `side` x `side` pixels is a vector, by columns.

#' Ellipses of several densities, on a background of zero.
#' @param side Whole number.
imaging_phantom <- function(side) {
  at <- (2 * seq_len(side) - 1) / side - 1
  inside <- function(x, y, width, height) {
    c(outer(((at - x) / width)^2, ((at - y) / height)^2, "+") <= 1)
  }
  inside(0, 0, 0.69, 0.92) - 0.8 * inside(0, -0.02, 0.66, 0.87) -
    0.2 * inside(0.24, 0, 0.11, 0.31) - 0.2 * inside(-0.24, 0, 0.16, 0.41) +
    0.1 * inside(0, 0.5, 0.21, 0.2) + 0.3 * inside(0, -0.6, 0.06, 0.06)
}

#' Parallel-beam tomography. At each angle, a pixel is shared between the two
#' nearest of a row of detectors, which are one pixel apart.
#' @param side,angles Whole numbers.
imaging_projector <- function(side, angles) {
  at <- seq_len(side) - (side + 1) / 2
  detectors <- 2 * ceiling(side / sqrt(2)) + 2
  angle <- pi * (seq_len(angles) - 1) / angles
  place <- outer(cos(angle), rep(at, side)) +
    outer(sin(angle), rep(at, each = side)) + (detectors + 1) / 2
  row <- floor(place) + detectors * (seq_len(angles) - 1)
  Matrix::drop0(Matrix::sparseMatrix(
    c(row, row + 1), rep(col(place), 2L),
    x = c(1 - place %% 1, place %% 1), dims = c(detectors * angles, side^2)
  ), 1e-12)
}

#' A Gaussian blur, cut off at three standard deviations.
#' @param side Whole number.
#' @param sd Number, in pixels.
imaging_blur <- function(side, sd) {
  reach <- ceiling(3 * sd)
  kernel <- proportions(stats::dnorm(-reach:reach, sd = sd))
  line <- Matrix::bandSparse(side,
    k = -reach:reach, diagonals = outer(rep(1, side), kernel)
  )
  methods::as(Matrix::kronecker(line, line), "CsparseMatrix")
}

#' What `x` makes of the phantom, with normal noise.
#' @param x A sparse matrix, with a column for each pixel.
#' @param noise Number: a share of the signal's root mean square.
imaging_data <- function(x, noise = 0.01) {
  signal <- as.vector(x %*% imaging_phantom(sqrt(ncol(x))))
  signal + stats::rnorm(nrow(x), sd = noise * sqrt(mean(signal^2)))
}
