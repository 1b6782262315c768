# The API's config file: the fleet's queues, backends, environments, workflows and credentials.
# A queue's secret names a variable of the workers:
#
#   queues:
#     - id: reports
#       config: {concurrency: 20, secrets: {TOKEN: {env: REPORTS_TOKEN}}}
queues: []
