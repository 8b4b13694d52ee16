"""Keep passwords out of whatever is stored or shown."""

import re
from urllib.parse import unquote

HIDDEN = "***"
SECRET_KEY = re.compile(r"password|passwd|pwd|^pass$|^secret|token", re.IGNORECASE)
_LOGIN = re.compile(r"(\b[a-z][\w+]{0,30}:/{1,3}[^:/\s]*:)(.*)(@)", re.IGNORECASE | re.DOTALL)
_ASSIGNED = re.compile(
    r"""((?:password|passwd|pwd|secret|token|odbc_connect)\s*(?:=|%3D|\s(?='))\s*)('[^']*'|\{[^}]*\}|[^\s&;']+)""",
    re.IGNORECASE,
)


def without_passwords(text: str) -> str:
    """
    >>> without_passwords("postgresql://night:s3@cr/t@db/school?sslpassword=abc")
    'postgresql://night:***@db/school?sslpassword=***'
    """
    return _LOGIN.sub(rf"\1{HIDDEN}\3", _ASSIGNED.sub(rf"\1{HIDDEN}", text))


def without_passwords_of(url: str, message: str) -> str:
    """A driver's message may quote a password, or any piece of one that it took for a host or a port."""
    secrets = [match[2] for pattern in (_LOGIN, _ASSIGNED) for match in pattern.finditer(url)]
    secrets += [unquote(secret) for secret in secrets]
    pieces = {piece for secret in secrets for piece in re.split("[@:/?#;=]", secret) if len(piece) > 2}
    for secret in sorted({*secrets, *pieces} - {""}, key=len, reverse=True):
        message = message.replace(secret, HIDDEN)
    return without_passwords(message)
