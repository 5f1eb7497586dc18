#!/bin/sh
# Imports the sample, edits it in place, reads it back and compacts it, all in a temporary folder.
# It builds inlaydb with cargo, unless INLAYDB gives the absolute path of one.
set -eu

examples=$(cd "$(dirname "$0")" && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

if [ -z "${INLAYDB:-}" ]; then
    # Cargo knows where its target folder is, and a runner is how it tells.
    INLAYDB=$(cd "$examples" && cargo run --bin inlaydb --config 'target."cfg(unix)".runner = "realpath"')
fi

inlaydb() {
    printf '\n$ inlaydb'
    for word; do
        case $word in
            *[!A-Za-z0-9_.,=-]*) printf " '%s'" "$word" ;;
            *) printf ' %s' "$word" ;;
        esac
    done
    printf '\n'
    "$INLAYDB" "$@"
}

cp "$examples/towns.jsonl" "$folder"
cd "$folder"

inlaydb import atlas.inlay towns towns.jsonl --key name
inlaydb get atlas.inlay towns Alderwick population
inlaydb set atlas.inlay towns Alderwick population=4300
inlaydb get atlas.inlay towns Alderwick
inlaydb find atlas.inlay towns '{"tags": "harbour"}' --sort -population --select name,population,tags
inlaydb delete atlas.inlay towns --where '{"region": "Hills"}'
inlaydb info atlas.inlay
inlaydb compact atlas.inlay
inlaydb check atlas.inlay
