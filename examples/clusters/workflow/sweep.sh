#!/bin/sh
# Prints a task list: one task for each side up to $1, and one that waits for them all.
echo '{"tasks": ['
for side in $(seq "$1"); do
  cat <<TASK
  {"id": "area.$side", "name": "Side $side", "environment": "metric",
   "command": "echo \$(($side * $side)) square \$UNIT"},
TASK
done
echo '  {"id": "done", "name": "All sides", "deps": ["area.*"], "command": "echo finished"}'
echo ']}'
