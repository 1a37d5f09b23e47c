"""One request to a price service. An address may hold a token, so no error ever shows one."""

import os
from collections.abc import Mapping
from http import HTTPStatus
from http.client import HTTPException
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

from fleetopt.common import limits
from fleetopt.resources import VERSION

# The name of an environment variable with an address that answers in place of every service.
STAND_IN = "FLEETOPT_PRICE_SERVICE"
TIMEOUT_S = 30.0
_REFUSAL_BYTES = 10_000
_REFUSALS: dict[int, str] = {
    HTTPStatus.UNAUTHORIZED: "did not accept the token",
    HTTPStatus.TOO_MANY_REQUESTS: "has been asked too often, so wait a few minutes",
}


class ServiceError(Exception):
    """The service gave no usable reply. The message completes a sentence that opens with its name.

    Attributes:
        body: What came with a status of refusal.
    """

    def __init__(self, message: str, body: bytes = b"") -> None:
        super().__init__(message)
        self.body = body


def ask(host: str, path: str, query: Mapping[str, object] | None = None) -> bytes | None:
    """The reply's body, or None if the service has no such thing."""
    address = os.environ.get(STAND_IN, f"https://{host}").rstrip("/") + path
    if query:
        address += f"?{urlencode(query)}"
    most_bytes = limits.FILE_MB * 10**6
    try:
        request = Request(address, headers={"User-Agent": f"fleetopt/{VERSION}"})
        with urlopen(request, timeout=TIMEOUT_S) as reply:
            body: bytes = reply.read(most_bytes + 1)
            is_cut_short = bool(reply.length)
    except HTTPError as error:
        with error:
            if error.code == HTTPStatus.NOT_FOUND:
                return None
            refusal = _REFUSALS.get(error.code, f"answered with status {error.code}")
            raise ServiceError(refusal, _start_of(error)) from None
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, URLError) else error
        if isinstance(cause, TimeoutError):
            raise ServiceError(f"did not answer within {TIMEOUT_S:g} s") from None
        raise ServiceError("could not be reached") from None
    if len(body) > most_bytes:
        raise ServiceError(f"sent more than {limits.FILE_MB} MB")
    if is_cut_short:
        raise ServiceError("broke off its reply")
    return body


def _start_of(error: HTTPError) -> bytes:
    try:
        return error.read(_REFUSAL_BYTES)
    except (OSError, HTTPException):
        return b""
