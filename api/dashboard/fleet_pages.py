"""Queues, workers and schedules."""

from flask import Response

from api.dashboard.rendering import page
from api.routes.workers import list_workers
from api.routing import ANY_KEY, Call, Routes, permitted
from orchestrator.access.permissions import MONITOR, READ, SUBMIT

routes = Routes("Dashboard", prefix="")


@routes.get("/queues", ANY_KEY, documented=False)
def show_queues(call: Call) -> Response:
    queues = [(queue, call.store.queues.load(queue.id)) for queue in call.queues(READ)]
    return page(call, "queues.html", queues=queues)


@routes.get("/workers", permitted(MONITOR), documented=False)
def show_workers(call: Call) -> Response:
    return page(call, "workers.html", fleet=list_workers(call), flower_url=call.settings.flower_url)


@routes.get("/schedules", ANY_KEY, documented=False)
def show_schedules(call: Call) -> Response:
    schedules = [
        (schedule, call.caller.may_use(SUBMIT, queue))
        for queue in call.queues(READ)
        for schedule in call.store.schedules.of_queue(queue.id)
    ]
    return page(call, "schedules.html", schedules=schedules)
