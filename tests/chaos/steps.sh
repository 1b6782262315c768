# What the tasks' commands are made of. Each note is one write to a file opened for appending, so the
# ledger's lines are in the order in which things happened, whatever any clock says.

note() {
    read -r clock _ </proc/uptime
    echo "$1 $clock $CHAOS_WORKER $$ $SKIRRET_FLOW_ID $SKIRRET_TASK_ID $SKIRRET_ATTEMPT $2" >>"$CHAOS_LEDGER"
}

# A killed command notes no end, so a slow one keeps noting that it is alive.
linger() {
    beats=$1
    while [ "$beats" -gt 0 ]; do
        sleep 0.2
        note alive
        echo "$beats beats to go" >&2
        beats=$((beats - 1))
    done
}

# Enough for both the log and the output to move to the file store.
flood() {
    printf '%40000s\n' x >&2
}

fail_until() {
    if [ "$SKIRRET_ATTEMPT" -le "$1" ]; then
        note failed
        exit 1
    fi
}

# No other run of the task prints the same.
answer() {
    printf %s "$SKIRRET_ATTEMPT.$$"
}
