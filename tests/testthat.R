library(testthat)
library(pqnewton)

test_check("pqnewton")
