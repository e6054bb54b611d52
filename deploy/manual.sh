#!/bin/sh
# manual.sh PROGRAM OUT.gz  fills carina.1.in with the program's own help, so the two cannot differ.
set -eu
template=$(dirname "$0")/carina.1.in
{
    sed -e '/^@COMMANDS@$/,$d' -e "s/@VERSION@/$("$1" --version)/" "$template"
    for command in $("$1" --help | sed -n 's/^  \([a-z-]*\) .*/\1/p'); do
        # An option's line is its name, a value unless it is a switch, and its help.
        "$1" "$command" --help | sed -E -e '/^$/d' -e '1s/ +/ /g' -e '1s/^Usage: (.*)/.SS \1/' \
            -e '2s/$/./' -e 's/^  ((-o, )?--[^ ]+( [^ ]+)?) +(.*)/.TP\n.B \1\n\\\&\4/' -e 's/-/\\-/g'
    done
    sed '1,/^@COMMANDS@$/d' "$template"
} >"${2%.gz}"
gzip -9nf "${2%.gz}"
