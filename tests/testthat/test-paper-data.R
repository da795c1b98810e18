# An empty cache and a local mirror, so that no test reaches the network.
local_mirror <- function(frame = parent.frame()) {
  root <- withr::local_tempdir(.local_envir = frame)
  withr::local_envvar(R_USER_CACHE_DIR = root, .local_envir = frame)
  mirror <- file.path(root, "mirror")
  withr::local_options(
    pqnewton.mirror = paste0("file://", mirror), .local_envir = frame
  )
  source <- paper_sources[1L, ]
  served <- file.path(mirror, source$repository, source$commit, source$path)
  dir.create(dirname(served), recursive = TRUE)
  list(served = served, cache = tools::R_user_dir("pqnewton", "cache"))
}

test_that("the Sachs cells are found in a folder or in its upstream", {
  folder <- dirname(data_file("upstream", "sachs.2005.discrete.txt"))
  local_mirror()
  cells <- paper_data("sachs", dir = folder)
  expect_identical(dim(cells), c(5400L, 11L))
  expect_true(all(vapply(cells, nlevels, 0L) == 3L))
  expect_match(attr(cells, "credit"), "Sachs")
  expect_identical(expect_silent(paper_data("sachs")), cells)
})

test_that("the Gasch genes are those of the reference table", {
  reference <- read.csv(data_file("reference", "gasch_metabolic617.csv.gz"))
  data_file("upstream", "gaschYHS.rda")
  local_mirror()
  raw <- expect_silent(paper_data("gasch", impute = FALSE))
  expect_setequal(names(raw), reference$orf)
  reference <- reference[match(names(raw), reference$orf), ]
  expect_identical(as.character(attr(raw, "pathway")), reference$pathway)
  expect_equal(as.matrix(raw), t(reference[-(1:2)]), ignore_attr = TRUE)
  expect_equal(colMeans(paper_data("gasch")), colMeans(raw, na.rm = TRUE))
})

test_that("a download is cached, and a damaged cache is replaced", {
  original <- data_file("upstream", "sachs.2005.discrete.txt")
  paths <- local_mirror()
  file.copy(original, paths$served, copy.mode = FALSE)
  expect_message(cells <- paper_data("sachs", dir = ""), "Downloading file:")
  expect_identical(list.files(paths$cache), basename(original))
  writeLines("damaged", file.path(paths$cache, basename(original)))
  expect_message(paper_data("sachs", dir = ""), "wrong checksum")
  unlink(paths$served)
  expect_identical(expect_silent(paper_data("sachs", dir = "")), cells)
})

test_that("a failed or cut-off download leaves nothing, and says what to do", {
  paths <- local_mirror()
  fetch <- function(...) suppressMessages(paper_data("sachs", dir = "", ...))
  advice <- "Download file:.*discrete.txt\nand save it as .*discrete.txt"
  expect_pqn_error(fetch(), advice)
  writeLines("raf\tmek\n1\t", paths$served)
  expect_pqn_error(fetch(), "cut off")
  expect_pqn_error(fetch(download = FALSE), advice)
  expect_length(list.files(paths$cache), 0L)
  expect_pqn_error(
    paper_data("sachs", dir = dirname(paths$served), download = FALSE),
    "wrong checksum"
  )
  expect_pqn_error(paper_data("iris"), "`name`")
  expect_pqn_error(paper_data(dir = 1), "`dir`")
})
