"""Keep passwords out of whatever is stored or shown."""

import re
from urllib.parse import unquote

HIDDEN = "***"
SECRET_KEY = re.compile(r"password|passwd|pwd|^pass$|^secret|token", re.IGNORECASE)
_LOGIN = re.compile(r"(\b[a-z][\w+]{0,30}:/{1,3}[^:/\s]*:)(.*)(@)", re.IGNORECASE | re.DOTALL)
_NO_HOST = re.compile(r"(\b[a-z][\w+]{0,30}://[^:/\s@\[]*:)(?!\d{1,5}(?:[/?,'\s]|$))([^@]+)$", re.IGNORECASE)
_IN_QUERY = re.compile(r"([?&]\w*(?:password|passwd|pwd|secret|token)=)(.+)", re.IGNORECASE)  # it may hold &
_ASSIGNED = re.compile(
    r"""((?:password|passwd|pwd|secret|token|odbc_connect)\s*(?:=|%3D|\s(?='))\s*)('[^']*'|\{[^}]*\}|[^\s&;']+)""",
    re.IGNORECASE,
)


def without_passwords(text: str) -> str:
    """
    >>> without_passwords("postgresql://night:s3@cr/t@db/school?sslpassword=abc")
    'postgresql://night:***@db/school?sslpassword=***'
    """
    for pattern in (_IN_QUERY, _ASSIGNED, _NO_HOST):
        text = pattern.sub(rf"\1{HIDDEN}", text)
    return _LOGIN.sub(rf"\1{HIDDEN}\3", text)


def without_passwords_of(url: str, message: str) -> str:
    """Take the URL's password out of a driver's message, which may quote any piece of it."""
    patterns = (_LOGIN, _NO_HOST, _IN_QUERY, _ASSIGNED)
    secrets = [match[2] for pattern in patterns for match in pattern.finditer(url)]
    secrets += [unquote(secret) for secret in secrets]
    pieces = {piece for secret in secrets for piece in re.split(r"[@:/?#;=&'\s]", secret) if len(piece) > 2}
    for secret in sorted({*secrets, *pieces} - {""}, key=len, reverse=True):
        message = message.replace(secret, HIDDEN)
    return without_passwords(message)


def without_login(place: str) -> str:
    """Leave out of a URL its login and its query, either of which may be a secret. A path stays as it is.

    >>> without_login("sftp://night:s3@cr/t@files/a.csv?sig=abc"), without_login("in/why?.csv")
    ('sftp://files/a.csv', 'in/why?.csv')
    """
    if "://" not in place:
        return place
    return re.sub(r"://[^/@:]*:.*@", "://", without_passwords(place), flags=re.DOTALL).split("?")[0]


def is_address(file: str) -> bool:
    """Whether a database's address, however mistyped, stands where a path belongs.

    >>> [is_address(file) for file in ("night:s3@db/school", "C:/me@school.csv", "at 02:00.csv")]
    [True, False, False]
    """
    is_login = "@" in file and ":" in re.sub(r"^[A-Za-z]:[\\/]", "", file)
    return is_login or "://" in file or without_passwords(file) != file


def as_a_name(text: str) -> str:
    """The name of a variable or a block, unless a URL or a login was put in its place."""
    return text if re.fullmatch(r"[\w${}%. -]*", text) else HIDDEN
