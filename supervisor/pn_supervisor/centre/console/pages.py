"""The console's pages."""

from fastapi import FastAPI
from fastapi.responses import HTMLResponse

from pn_supervisor.centre.web.gate import LOGIN_PAGE, open_to_all


def install_console(app: FastAPI) -> None:
    open_to_all(app, LOGIN_PAGE)

    @app.get(LOGIN_PAGE, include_in_schema=False)
    def login() -> HTMLResponse:
        return HTMLResponse('<!doctype html><html lang="es"><title>Iniciar sesión</title></html>')
