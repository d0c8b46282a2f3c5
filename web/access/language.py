"""The language that a request asks for."""

from starlette.requests import HTTPConnection

from ...words.voice import Voice

LANGUAGE_HEADER = "gatilho-language"
"""Not Accept-Language, which many programs send unasked, and which would change the answers that they parse."""


def voice_of(request: HTTPConnection) -> Voice:
    return Voice("pt" if request.headers.get(LANGUAGE_HEADER, "").startswith("pt") else "en")
