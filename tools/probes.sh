# What configure and configure.win share. Both start in the package's root.

: "${R_HOME:=$(R RHOME)}"
probes="${TMPDIR:-/tmp}/pqnewton-probes-$$"
mkdir "$probes" || exit 1
trap 'rm -rf "$probes"' 0
: > config.log

# Runs a command in the probes' folder, with its output in config.log.
attempt() {
  echo "+ $*" >> config.log
  (cd "$probes" && "$@") >> config.log 2>&1
}

# Escapes a replacement for sed.
literal() {
  printf '%s\n' "$1" | sed 's/[\\&|]/\\&/g'
}

# write_makevars FILE CPPFLAGS CFLAGS LIBS FLIBS fills in src/Makevars.in.
write_makevars() {
  before=$(grep '^PKG_' "$1" 2> /dev/null)
  sed -e '1s|.*|# Written by configure, from Makevars.in.|' \
    -e "s|@CPPFLAGS@|$(literal "$2")|" -e "s|@CFLAGS@|$(literal "$3")|" \
    -e "s|@LIBS@|$(literal "$4")|" -e "s|[$](FLIBS)|$(literal "$5")|" \
    src/Makevars.in > "$1" || exit 1
  # make would keep objects that were compiled with other flags.
  if [ -n "$before" ] && [ "$before" != "$(grep '^PKG_' "$1")" ]; then
    find src -name '*.o' -exec rm -f {} +
  fi
}
