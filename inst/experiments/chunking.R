# The data of experiment 5 and its scores, which the benchmarks also use.

## ---- chunking
tokens <- paper_data("conll")
train <- tokens[tokens$part == "train", ]
test <- tokens[tokens$part == "test", ]
features <- grep("^(word|tag)_", names(tokens))
lambda <- 1
ridge <- 1e-4

fit_chunker <- function(...) {
  fit_crf(train[features], train$chunk, train$sentence,
    lambda = lambda, ridge = ridge, min_count = 3, ...
  )
}

## ---- chunk-scores
#' Each chunk as "first last kind". As in the task's own scoring, an I- label
#' opens a chunk if it cannot continue one.
#' @param labels Factor or character vector, such as "B-NP", "I-NP" and "O".
#' @param sentence Vector: each token's sentence.
chunks_of <- function(labels, sentence) {
  labels <- as.character(labels)
  kind <- substring(labels, 3L)
  n <- length(labels)
  opens <- startsWith(labels, "B") |
    c(TRUE, kind[-1L] != kind[-n] | sentence[-1L] != sentence[-n])
  first <- which(opens)
  paste(first, c(first[-1L] - 1L, n), kind[first])[labels[first] != "O"]
}

#' Percentages on the test file: the tokens that are right, and the chunks' F1.
#' @param fit A result of `fit_chunker()`.
test_scores <- function(fit) {
  labels <- predict(fit, test, test$sentence)
  found <- chunks_of(labels, test$sentence)
  true <- chunks_of(test$chunk, test$sentence)
  100 * c(
    accuracy = mean(as.character(labels) == test$chunk),
    f1 = 2 * sum(found %in% true) / (length(found) + length(true))
  )
}
