# The stages of .ci/run. Each starts in the checkout, stops at its first error,
# and builds in $WORK, which is outside the checkout.

WORK="$(mktemp -d)"
trap 'rm -rf "$WORK"' EXIT
export MAKEFLAGS=-s

WARNINGS="-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
-Wmissing-prototypes -Wcast-qual -Wvla -Werror"
CPP_FLAGS="-Isrc $(R CMD config --cppflags | sed 's/-I/-isystem /g') \
-DR_NO_REMAP -DSTRICT_R_HEADERS -DUSE_FC_LEN_T -fopenmp"

# The project's files that match any of the patterns, committed or not.
sources() {
  git ls-files --cached --others --exclude-standard -- "$@" |
    while read -r file; do [ ! -f "$file" ] || echo "$file"; done
}

# Moves to a copy of the sources, so that stages do not share object files.
enter_copy() {
  mkdir "$WORK/pqnewton"
  sources . | tar -cf - -T - | tar -xf - -C "$WORK/pqnewton"
  cd "$WORK/pqnewton"
}

# Installs a copy for this stage alone. Each argument is a line of Makevars.
install_with() {
  enter_copy
  mkdir "$WORK/library"
  printf '%s\n' "$@" > "$WORK/Makevars"
  R_MAKEVARS_USER="$WORK/Makevars" \
    R CMD INSTALL --no-test-load --library="$WORK/library" .
  export R_LIBS="$WORK/library:$R_LIBS"
}

# Runs the README's example and the demo on the package in a library, with only
# R's own packages besides.
demo_from() {
  cd "$WORK"
  sed -n '/^```r$/,/^```$/{/^```/!p}' "$ROOT/README.md" | grep . > demo.R
  cat "$ROOT/tools/demo.R" >> demo.R
  mkdir bare
  ln -s "$1/pqnewton" bare
  Rscript -e 'stopifnot(file.symlink(
    find.package(c("Matrix", "lattice", "survival")), "bare"))'
  R_LIBS="$WORK/bare" R_LIBS_SITE="$WORK/bare" R_LIBS_USER="$WORK/bare" \
    Rscript --no-environ demo.R
}

# Runs a command in $WORK as a user without root. That user may not be able to
# read the checkout, so it gets copies of the R packages that were built there.
as_user() {
  if [ "$(id -u)" -ne 0 ]; then
    "$@"
    return
  fi
  mkdir -p "$WORK/home"
  [ -d "$WORK/packages" ] || cp -RL "$ROOT/.build/packages" "$WORK/packages"
  chown -R nobody: "$WORK"
  HOME="$WORK/home" TMPDIR="$WORK/home" USER=nobody LOGNAME=nobody \
    R_LIBS="$WORK/packages:$R_LIBS" setpriv --reuid=nobody \
    --regid="$(id -g nobody)" --clear-groups "$@"
}

# Fails unless the package that R finds was built with OpenMP.
demand_threads() {
  Rscript -e 'stopifnot(print(pqnewton::pqn_platform())$openmp)'
}

# `make test` installs again, so it gets a copy, with this build's packages.
stage_test() {
  enter_copy
  make --no-print-directory test
}

# These files test input, presentation or old results rather than arithmetic, or
# are slow and already force each path for themselves.
ON_WIDEST_ONLY='columns|control|ecosystem|experiments|fixtures|formula|graph|malformed|names|network-plot|paper-data|platform|rows|(.*-)?input|.*-(advice|methods)|operator-(polyhedron|scaled)'

# The stage `test` runs on the widest kernel path. This one runs the numerical
# tests on each narrower one, where rounding, and so a solver's route, differs.
stage_kernels() {
  local files paths path
  enter_copy
  files="$(ls tests/testthat | sed -n 's/^test-\(.*\)\.R$/\1/p' |
    grep -vxE "$ON_WIDEST_ONLY" | paste -sd '|')"
  paths="$(Rscript -e 'cat(head(pqnewton:::kernel_paths(), -1))')"
  for path in $paths; do
    PQNEWTON_KERNELS="$path" PQNEWTON_TESTS="^($files)$" NOT_CRAN=false \
      Rscript tools/test.R | tee "$WORK/$path.log"
    grep -qx "kernels: $path" "$WORK/$path.log"
  done
}

stage_lint() {
  Rscript tools/lint.R
}

stage_format() {
  sources '*.[ch]' '*.cpp' | xargs clang-format --dry-run --Werror
}

stage_tidy() {
  sources 'src/*.c' | xargs -I{} clang-tidy --quiet {} -- $CPP_FLAGS
}

stage_rules() {
  Rscript tools/check-rules.R
}

# No warning from gcc as C99 or from clang as C23, and no stray external name.
stage_strict() {
  sources 'src/*.c' | xargs clang -std=gnu2x -fsyntax-only $WARNINGS $CPP_FLAGS
  install_with "CFLAGS += -g0 -std=gnu99 $WARNINGS"
  find src -name '*.o' -exec nm -A --extern-only --defined-only {} + |
    awk '$3 !~ /^(pqn_|R_init_pqnewton|R_unload_pqnewton|\.gomp)/ {
      print "External, and not named pqn_*:", $0; stray = 1
    } END { exit stray }'
}

stage_generated() {
  enter_copy
  cp -R . "$WORK/before"
  Rscript tools/generate-build.R
  Rscript tools/document.R
  diff -ru "$WORK/before" . || { echo "Run: make docs"; return 1; }
}

export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false

# Fails if R CMD check found anything, apart from two notes and those named.
# Half of the size is debugging symbols, which CRAN forbids a package to strip.
# A note on the examples is about their time, which a busy machine lengthens.
demand_clean_check() {
  if grep -E '^Status:.*(ERROR|WARNING)|^\* .* NOTE$' pqnewton.Rcheck/00check.log |
    grep -vE "checking (installed package size|examples${1:+|$1})"; then
    return 1
  fi
}

# R CMD check, and then the demo on what it installed from the tarball.
stage_cran() {
  enter_copy
  cd "$WORK"
  as_user R CMD build pqnewton
  as_user R CMD check --as-cran --no-manual pqnewton_*.tar.gz
  demand_clean_check
  R_LIBS="$WORK/pqnewton.Rcheck" demand_threads
  demo_from "$WORK/pqnewton.Rcheck"
}

# The same check, with its examples and tests, on a current R from conda-forge.
# That R has few of the suggested packages, so the vignettes are left out.
stage_current_r() {
  command -v micromamba || { echo "Please install micromamba."; return 1; }
  local inside="micromamba run -p $WORK/r"
  micromamba create -y -q -p "$WORK/r" -c conda-forge --override-channels \
    r-base=4.5 r-matrix r-survival r-testthat r-withr
  enter_copy
  cd "$WORK"
  unset R_LIBS
  export _R_CHECK_FORCE_SUGGESTS_=false
  $inside Rscript -e 'stopifnot(print(getRversion()) >= "4.5")'
  $inside R CMD build --no-build-vignettes pqnewton
  $inside R CMD check --as-cran --no-manual --ignore-vignettes pqnewton_*.tar.gz
  demand_clean_check 'CRAN incoming' # which notes the lack of vignettes
}

# The last commit, installed as a user would install it from a repository.
stage_git_install() {
  mkdir "$WORK/library"
  cd "$WORK"
  git clone --quiet --bare --no-local "$ROOT" pqnewton.git
  as_user Rscript -e 'remotes::install_git(paste0("file://", getwd(), "/pqnewton.git"),
    git = "external", lib = "library", dependencies = FALSE, force = TRUE)'
  test "$(stat -c %u library/pqnewton)" -ne 0
  R_LIBS="$WORK/library" demand_threads
  demo_from "$WORK/library"
}

# R itself is not instrumented, so the runtime must be loaded first, and with it
# the C++ library whose exceptions it intercepts. R frees little at exit.
stage_sanitizers() {
  local flags="-fsanitize=address,undefined,float-cast-overflow"
  install_with "CFLAGS = -g -O1 -fno-omit-frame-pointer $flags \
    -fno-sanitize-recover=all" "LDFLAGS += $flags"
  nm -D src/pqnewton.so | grep GOMP_parallel
  LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
    UBSAN_OPTIONS=print_stacktrace=1 NOT_CRAN=true Rscript tools/test.R
}

# Another package, which minimises its own C losses through pqnewton.h.
stage_client() {
  local flags="${WARNINGS/-Wstrict-prototypes -Wmissing-prototypes/}"
  local includes="-Iinst/include ${CPP_FLAGS%% -D*}"
  for remap in -DR_NO_REMAP -UR_NO_REMAP; do
    echo '#include <pqnewton.h>' > "$WORK/alone.c"
    for compiler in "gcc -std=c99 $WARNINGS" "clang -std=c2x $WARNINGS" \
      "g++ -xc++ -std=c++11" "clang++ -xc++ -std=c++20 -Wold-style-cast"; do
      $compiler -fsyntax-only $flags $includes $remap "$WORK/alone.c"
    done
  done
  clang-tidy --quiet --header-filter='pqnewton\.h|tools/client' \
    $(sources 'tools/client/*.c' 'tools/client/*.cpp') -- $includes
  cp -R tools/client "$WORK"
  mkdir "$WORK/library"
  printf '%s\n' "CFLAGS += -std=gnu99 $WARNINGS" "CXXFLAGS += $flags" \
    "CPPFLAGS += ${includes#* }" > "$WORK/Makevars"
  export R_MAKEVARS_USER="$WORK/Makevars" R_LIBS="$WORK/library:$R_LIBS"
  R CMD INSTALL --library="$WORK/library" "$WORK/client"
  Rscript -e 'testthat::test_dir(commandArgs(TRUE), reporter = "summary")' \
    "$WORK/client/tests"
}

# A new kind of node takes one C file, and the line in nodes.h that registers it.
# The copy gets the checkout's object files, so that only two files are compiled.
stage_count_node() {
  enter_copy
  (cd "$ROOT" && find src -name '*.o' | tar -cf - -T -) | tar -xf -
  cp tools/count-node/count.c src/loss/field
  Rscript tools/generate-build.R
  mkdir "$WORK/library"
  echo "CFLAGS += -std=gnu99 $WARNINGS" > "$WORK/Makevars"
  R_MAKEVARS_USER="$WORK/Makevars" R CMD INSTALL --no-docs --no-byte-compile \
    --no-test-load --library="$WORK/library" .
  R_LIBS="$WORK/library:$R_LIBS" Rscript -e \
    'testthat::test_dir("tools/count-node", reporter = "summary")'
}

stage_coverage() {
  enter_copy
  NOT_CRAN=true Rscript tools/coverage.R
}

stage_gctorture() {
  Rscript tools/gctorture.R
}

# The stages below leave out the slow sweeps, as CRAN does, and run only the tests
# of the numerical core, since they change nothing else.
CORE='^(covariance|crf|ggm|lasso|loss-.*|minimize|mixed|mrf|nnls|penalties|sets|split|svm|tv'

stage_no_openmp() {
  install_with "SHLIB_OPENMP_CFLAGS =" "CFLAGS += -g0 -std=gnu99 $WARNINGS"
  if nm -D src/pqnewton.so | grep GOMP_; then return 1; fi
  PQNEWTON_TESTS="$CORE|resample)$" NOT_CRAN=false Rscript tools/test.R
}

# A build without the AVX kernels. The stage `kernels` has run the numerical tests
# on the portable ones, so a few show that this build reaches them.
stage_portable() {
  install_with "CFLAGS += -g0 -std=gnu99 -DPQN_PORTABLE_ONLY $WARNINGS"
  Rscript -e 'stopifnot(identical(pqnewton:::kernel_paths(), "portable"))'
  PQNEWTON_TESTS='^(covariance|loss-(linear|logdet|mrf)|penalties|platform)$' \
    NOT_CRAN=false Rscript tools/test.R
}

stage_openblas() {
  enter_copy
  PQNEWTON_TESTS="$CORE|ggm-(groups|refit)|nnls-hard|minimize-(hard|hessian))$" \
    NOT_CRAN=false bash "$ROOT/tools/with-openblas.sh" Rscript tools/test.R
}

# The branches of configure; then a build as on a Mac, by clang with libomp.
stage_macos() {
  bash tools/test-configure.sh
  MOCKS="$WORK/mocks"
  mkdir "$MOCKS"
  source tools/mock-macos.sh
  install_with "$APPLE_MAKEVARS" "CFLAGS = -O2 $WARNINGS"
  nm -D src/pqnewton.so | grep __kmpc_fork_call
  demand_threads
  PQNEWTON_TESTS="$CORE|platform|resample)$" NOT_CRAN=false Rscript tools/test.R
}

# mingw's own isinf() and isnan() trip the warning on floats.
stage_windows() {
  enter_copy
  WARNINGS="$WARNINGS -Wno-float-conversion" bash tools/check-windows.sh
}

# Emulation is some twenty times slower, so only a few files of tests are run.
# On an ARM machine the other stages run them all.
ON_ARM64='^(covariance|fixtures|ggm|ggm-groups|loss-(linear|logdet|mrf)|mrf|nnls|penalties|platform|resample|split|svm|tv)$'

stage_arm64() {
  Rscript tools/check-neon.R
  [ "$(uname -m)" != aarch64 ] || return 0
  local root libraries
  root="$(bash tools/arm64-r.sh)"
  libraries="$root/usr/lib/aarch64-linux-gnu"
  install_with "CC = aarch64-linux-gnu-gcc" "CFLAGS = -O2 -std=gnu99 $WARNINGS" \
    "LIBR0 = -L$root/usr/lib/R/lib" "LIBR = -lR" "FLIBS = -lm" \
    "BLAS_LIBS = $libraries/blas/libblas.so.3" \
    "LAPACK_LIBS = $libraries/lapack/liblapack.so.3"
  export R_LIBS="$WORK/library" R_ENABLE_JIT=0 NOT_CRAN=false
  echo 'here <- print(pqnewton::pqn_platform())
    stopifnot(here$openmp, here$kernels == "NEON")' > "$WORK/here.R"
  bash "$ROOT/tools/arm64-r.sh" "$WORK/here.R"
  PQNEWTON_TESTS="${ARM64_TESTS:-$ON_ARM64}" \
    bash "$ROOT/tools/arm64-r.sh" tools/test.R
}
