"""Every failure is answered in one shape, with a reason in the request's language."""

import structlog
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException

from pn_supervisor.centre.access.logins import FAILURE_WINDOW_MINUTES
from pn_supervisor.centre.fields import View
from pn_supervisor.centre.refusals import Invalid, Refusal, Unavailable
from pn_supervisor.centre.storage.database import explain
from pn_supervisor.centre.web.language import language_of

log = structlog.get_logger()
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": str(FAILURE_WINDOW_MINUTES * 60)},
}
_HTTP_PROBLEMS = {
    404: ("not_found", "No existe esa dirección.", "There is nothing at that address."),
    405: ("wrong_method", "Esa dirección no admite ese método.", "That method is not allowed."),
    413: ("too_large", "La petición es demasiado grande.", "The request is too large."),
}
_IN_SPANISH = {
    "missing": "falta",
    "extra_forbidden": "no es un campo conocido",
    "string_too_short": "no puede estar vacío",
    "too_short": "no puede estar vacío",
    "string_too_long": "es demasiado largo",
    "too_long": "es demasiado largo",
    "string_pattern_mismatch": "no tiene la forma esperada",
    "json_invalid": "no es JSON válido",
}


class Problem(View):
    code: str
    """For programs. It is the same in every language."""
    reason: str
    fields: list[str] | None = None
    """The fields that could not be used."""


def refusal_response(
    request: Request, refusal: Refusal, status: int | None = None, fields: list[str] | None = None
) -> JSONResponse:
    status = status or refusal.http_status
    reason = refusal.wording.read(language_of(request))
    problem = Problem(code=refusal.code, reason=reason, fields=fields)
    return JSONResponse(problem.model_dump(exclude_none=True), status, _HEADERS.get(status))


def database_response(request: Request, error: SQLAlchemyError) -> JSONResponse:
    log.error("database failed", reason=explain(error))
    refusal = Unavailable(
        "database_unavailable",
        "La base de datos no responde. Compruebe si quedó anotado antes de repetirlo.",
        "The database does not answer. Check whether it was recorded before repeating it.",
    )
    return refusal_response(request, refusal)


def install_error_handlers(app: FastAPI) -> None:
    app.exception_handler(Refusal)(refusal_response)
    app.exception_handler(SQLAlchemyError)(database_response)
    app.exception_handler(RequestValidationError)(_invalid_response)
    app.exception_handler(HTTPException)(_http_response)


def _invalid_response(request: Request, error: RequestValidationError) -> JSONResponse:
    problems = {_place(problem["loc"]): problem for problem in error.errors()[:10]}
    spanish = (
        f"«{place}» {_IN_SPANISH.get(problem['type'], 'no tiene un valor válido')}"
        for place, problem in problems.items()
    )
    english = (f"{place}: {problem['msg']}" for place, problem in problems.items())
    refusal = Invalid("invalid", "; ".join(spanish) + ".", "; ".join(english) + ".")
    return refusal_response(request, refusal, fields=list(problems))


def _place(location: tuple[str | int, ...]) -> str:
    place = ".".join(part for part in location[1:] if isinstance(part, str)) or str(location[0])
    return place.encode(errors="replace").decode()[:80]


def _http_response(request: Request, error: HTTPException) -> JSONResponse:
    unreadable = ("bad_request", "No se puede leer la petición.", "The request cannot be read.")
    refusal = Refusal(*_HTTP_PROBLEMS.get(error.status_code, unreadable))
    response = refusal_response(request, refusal, error.status_code)
    response.headers.update(error.headers or {})
    return response
