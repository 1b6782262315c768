# From this folder:  skirret workflow run sweep --dry-run
# To move to a cluster, give the backend `type: slurm` and `ssh: {host: ...}`, and put sweep.sh there.
backends:
  - name: laptop
    type: local

environments:
  - name: metric
    variables: {UNIT: cm}
    extra_init: export LC_ALL=C

workflows:
  - name: sweep
    backend: laptop
    command: sh sweep.sh 3
    max_concurrent: 2
    description: The area of a square, for several sides
