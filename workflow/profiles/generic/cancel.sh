#!/bin/sh
# Cancels the jobs with these ids, such as 7 or 7;north. Snakemake allows two seconds, so each cluster gets one call.
unset $(env | grep -o '^SCANCEL_[A-Z0-9_]*')
printf '%s\n' "$@" |
    awk -F';' '{ ids[$2] = ids[$2] " " $1 } END { for (name in ids) print (name ? "-M " name : "") ids[name] }' |
    xargs -L 1 scancel
