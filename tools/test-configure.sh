#!/usr/bin/env bash
# Takes each branch of configure and cleanup, in a copy, with gcc, clang and
# the mocks of a Mac. Run from the package's root: bash tools/test-configure.sh
set -euo pipefail

tools="$PWD/tools" work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT
MOCKS="$work/mocks"
mkdir -p "$MOCKS" "$work/package/src"
cp --parents configure cleanup tools/probes.sh src/Makevars.in "$work/package"
cd "$work/package"

# expect NAME MAKEVARS LIBS runs configure with the user's Makevars, and demands
# that it put exactly LIBS before LAPACK.
expect() {
  printf '%s\n' "$2" > "$work/Makevars"
  R_MAKEVARS_USER="$work/Makevars" ./configure > "$work/said"
  if grep -qF "PKG_LIBS = $3 \$(LAPACK_LIBS)" src/Makevars; then
    echo "ok: $1"
  else
    echo "FAILED: $1"
    cat "$work/said" config.log
    grep ^PKG_ src/Makevars
    return 1
  fi
}
said() { grep -qF "$1" "$work/said"; }
libs_in() { echo "-L\"$1\" -Wl,-rpath,\"$1\" -lomp"; }

from_r='$(SHLIB_OPENMP_CFLAGS)'
expect "gcc" "" "$from_r"
touch src/old.o
expect "clang with libomp" "CC = clang" "$from_r"
test -f src/old.o
expect "an R without OpenMP" "SHLIB_OPENMP_CFLAGS =" ""
said "one thread"
test ! -f src/old.o
PQNEWTON_OPENMP=no expect "threads declined" "" ""
expect "flags that compile, but do not load" "CC = clang
SHLIB_OPENMP_CFLAGS = -Xclang -fopenmp" ""
expect "a build that this R cannot load at all" \
  "LDFLAGS += -fsanitize=address" "$from_r"

grep -qF '$(FLIBS)' src/Makevars
expect "no Fortran, as with only Xcode's tools" "FLIBS = -lno-gfortran" "$from_r"
said "does not need them"
test "$(grep -cF '$(FLIBS)' src/Makevars)" = 0

source "$tools/mock-macos.sh"
brewed="$MOCKS/home brew" ports="$MOCKS/ports"
expect "a Mac whose R has OpenMP" "" "$from_r"
expect "Homebrew" "$APPLE_MAKEVARS" "$(libs_in "$brewed/lib")"
expect "flags of R's that Apple's clang refuses" "CC = apple-clang" \
  "$(libs_in "$brewed/lib")"
expect "libomp on the compiler's own paths" "$APPLE_MAKEVARS
CPPFLAGS += -I'$brewed/include'
LDFLAGS += -L'$brewed/lib'" -lomp
place_libomp "$MOCKS/a&b/include" "$MOCKS/a&b/lib"
PQNEWTON_OPENMP="$MOCKS/a&b" expect "a named folder" "$APPLE_MAKEVARS" \
  "$(libs_in "$MOCKS/a&b/lib")"

own="$MOCKS/R/lib/libomp.dylib"
mock "$MOCKS/R/bin/R" 'unset R_HOME; exec R "$@"'
mkdir "$MOCKS/R/lib"
ln -s "$libomp" "$own"
R_HOME="$MOCKS/R" expect "R's own libomp" "$APPLE_MAKEVARS" "\"$own\""
rm "$own"
echo 'int omp_get_thread_num(void) { return 0; }' | gcc -shared -xc - -o "$own"
R_HOME="$MOCKS/R" expect "R's own libomp, too old" "$APPLE_MAKEVARS" ""
said "a second one would crash"

rm -r "$brewed"
expect "a Mac without libomp" "$APPLE_MAKEVARS" ""
said "brew install libomp"
mock "$ports/bin/port" ""
place_libomp "$ports/include/libomp" "$ports/lib/libomp"
PATH="$ports/bin:$PATH" expect "MacPorts" "$APPLE_MAKEVARS" \
  "$(libs_in "$ports/lib/libomp")"

touch src/old.o
./cleanup
test "$(ls . src | xargs)" = ".: cleanup configure src tools src: Makevars.in"
echo "ok: cleanup"
