"""Every Redis key and channel, named once. Scripts see each as a function: `FLOW` is `keys.flow(id)`.

A name's free-form part comes last, so no id can spell another key.
"""

from dataclasses import dataclass

PREFIX = "skirret:"


@dataclass(frozen=True, slots=True)
class Key:
    name: str
    parts: int = 0

    def __call__(self, *parts: str) -> str:
        assert len(parts) == self.parts
        return ":".join((PREFIX + self.name, *parts))

    def as_lua(self) -> str:
        names = "abc"[: self.parts]
        tail = "".join(f" .. ':' .. {name}" for name in names)
        return f"function({', '.join(names)}) return '{PREFIX}{self.name}'{tail} end"


# The installation's, for as long as it lives
META = Key("meta")  # hash: format version, id, signing key, revision, the last tick
COUNTERS = Key("counters")  # hash: what /metrics counts
CATALOG = Key("catalog", 1)  # hash by kind: name -> definition
SECRET_VARIABLES = Key("secret-variables")  # hash: owner -> the variables that back its secrets
QUEUES = Key("queues")  # set of ids

# A queue's, until it is deleted
QUEUE = Key("queue", 1)  # hash: state, config
QUEUE_FLOWS = Key("queue-flows", 2)  # zset by state (or `all`) and queue: flow -> order of creation
FINISHED = Key("finished", 1)  # zset: flow -> when it ended
WITH_ARTIFACTS = Key("with-artifacts", 1)  # zset: finished flow that has artifacts -> when it ended
EXPIRY = Key("expiry")  # zset: queue -> when retention next has work there
SCHEDULE = Key("schedule", 1)  # hash
QUEUE_SCHEDULES = Key("queue-schedules", 1)  # a queue's schedule ids
SCHEDULES_DUE = Key("schedules-due")  # zset: schedule -> its next run, in milliseconds

# A flow's, until retention ends it
FLOW = Key("flow", 1)  # hash: state, info, warnings, and each definition
FLOWS = Key("flows", 1)  # zset by state (or `all`): flow -> order of creation
SPECS = Key("specs", 1)  # hash: index -> the compiled task
TASKS = Key("tasks", 1)  # hash: index -> the task's record; declared outputs have negative indexes
IDS = Key("ids", 1)  # hash: task id -> index
PROMISES = Key("promises", 1)  # hash: id of a declared output -> index
OUTPUTS = Key("outputs", 1)  # hash: task id -> JSON, or `@` and a name in the file store
LOGS = Key("logs", 1)  # hash: `part:task id` -> the newest chunks of the log
EVENTS = Key("events", 1)  # stream
IDEMPOTENCY = Key("idempotency", 1)  # string: the flow that a key made
TRASH = Key("trash")  # set: files for the API to remove

# A flow's, while it runs
EDGES = Key("edges", 1)  # hash: `index:chunk` -> dependents; `link:n` -> edges yet to be attached
STEPS = Key("steps", 1)  # list: the rest of a large release
BATCHES = Key("batches")  # set: flows with such a rest
APPROVALS = Key("approvals")  # zset: `flow|task id` -> since when
TIMERS = Key("timers")  # zset: `kind|subject` -> when

# Ready work. A lane is one route, queue and gate: its tasks are all held back by the same limits.
ROUTES = Key("routes")  # set: routes that may have work
RING = Key("ring", 1)  # zset by route: lanes, in turn order
LANE = Key("lane", 1)  # zset: flows, in turn order
READY = Key("ready", 2)  # list by flow and lane: task indexes
FLOW_LANES = Key("flow-lanes", 1)  # set
PARKED = Key("parked", 2)  # set by `queue` or `gate`: lanes that wait for it
DEPTH = Key("depth")  # hash: lane -> ready tasks
SEATS = Key("seats")  # hash: gate -> tasks inside
ERRANDS = Key("errands", 1)  # list by route: resumes, polls and webhooks

# Work under way
LEASES = Key("leases")  # zset: token -> when it ends
HOLDERS = Key("holders")  # hash: token -> the lease
WORKERS = Key("workers")  # hash: name -> its last heartbeat
WORKER_LEASES = Key("worker-leases", 1)  # set of tokens
WATCH_GROUPS = Key("watch-groups")  # hash: group -> how to poll it
WATCHES = Key("watches", 1)  # hash by group: attempt key -> watch
ENDINGS = Key("endings")  # capped list: attempts that ended off a worker, for Flower
TICK = Key("tick")  # string with an expiry: a tick is under way

# Channels
ALARM = Key("alarm")
BARRIER = Key("barrier")  # nobody listens: a message here gives WAIT a write to wait for
FLOW_ENDED = Key("flow-ended", 1)
