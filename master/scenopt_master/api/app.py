"""The FastAPI application."""

from __future__ import annotations

from fastapi import FastAPI

from scenopt import __version__
from scenopt_master.api import experiments, external, files, operations, projects, results, workers
from scenopt_master.api.errors import handle_errors
from scenopt_master.api.gate import Gate
from scenopt_master.master import Master


def create_api(master: Master) -> FastAPI:
    """The API of a master. Its gate and its refusals also cover routers that are added later."""
    app = FastAPI(
        title="Scenopt",
        summary="Distributed optimization of stochastic simulations.",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.master = master
    app.add_middleware(Gate, master=master)
    handle_errors(app)
    for router in (
        projects.collection,
        projects.router,
        results.router,
        files.router,
        experiments.router,
        external.router,
        operations.router,
        operations.health,
        workers.router,
    ):
        app.include_router(router)
    return app
