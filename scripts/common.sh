# shellcheck shell=bash
# What the scripts in this folder share. Source it.

repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=${CARGO_TARGET_DIR:-$repository/target}
: "${PG_CONFIG:=pg_config}"

die() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
    exit 1
}

# Prints the comment that opens the running script.
usage() {
    sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0" >&2
    exit 2
}

has() {
    command -v "$1" >/dev/null
}

postgres_major() {
    "$PG_CONFIG" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/'
}

# artifacts PROFILE: the folder that cargo builds into.
artifacts() {
    case $1 in
        dev) echo "$target/debug" ;;
        release) echo "$target/release" ;;
        *) die "PROFILE is dev or release, not '$1'" ;;
    esac
}

# place MODE FILE DESTINATION: renames a copy into place, since a running server may have the old file mapped.
place() {
    (umask 022 && mkdir -p "${3%/*}")
    install -m "$1" "$2" "$3.new"
    mv -f "$3.new" "$3"
}

# place_extension PROFILE LIBRARY_DIR EXTENSION_DIR
place_extension() {
    local library file
    library=$(artifacts "$1")/libpg_dql.so
    # A build without a pgNN feature leaves a library of the same name, which no server can load.
    grep -qs Pg_magic_func "$library" || die "no extension at $library: run 'make build PROFILE=$1' first"
    place 755 "$library" "$2/pg_dql.so"
    for file in "$repository"/sql/pg_dql--*.sql "$repository/pg_dql.control"; do
        place 644 "$file" "$3/${file##*/}"
    done
}
