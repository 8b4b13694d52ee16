"""Decode text as UTF-8. A file does not say its code page, so a guessed one always gets a warning."""

import codecs
import re

from tasks.read.reading import Reading
from tasks.words import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{number}" for number in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 949, 950)]
_CODE_PAGES.append("gbk")
_FOREIGN_WORD = re.compile(rb"[^\x00-\x2f;]{0,20}[\x80-\xff][^\x00-\x2f;]{0,40}")
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[^\W\d][£¥¦§¨©ª«¬¯±²³µ¶¸¹»¼½¾¿ƒ†‡ˆ‰‹›˜×÷][^\W\d]")  # noqa: RUF001
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257")  # Western, Central European, Turkish, Baltic
_OTHER_SCRIPTS = ("cp932", "cp949", "gbk", "cp950", "cp1251", "cp1253", "cp1255", "cp1256", "cp874")
_DENSE = 0.45  # the share of bytes outside ASCII, in words that have any, above which a script is not Latin
_ENOUGH_TO_TELL = 200  # bytes outside ASCII; with fewer, several code pages fit alike


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 5 and min(even, odd) * 4 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def to_utf8(data: bytes, reading: Reading) -> bytes:
    encoding = marked_encoding(data) or reading.mapping.encoding or "utf-8"
    reading.details["encoding"] = encoding
    if encoding == "utf-8" and data.isascii():
        return data
    try:
        text = data.decode(encoding)
        if encoding == reading.mapping.encoding:
            _warn_of_utf8(data, text, reading)
    except UnicodeError as error:
        text = _in_code_page(data, getattr(error, "start", 0), reading)
    return text.lstrip("\ufeff").encode()


def _warn_of_utf8(data: bytes, text: str, reading: Reading) -> None:
    as_utf8 = data.decode(errors="replace")
    if "\ufffd" not in as_utf8 and "\0" not in as_utf8 and as_utf8 != text:
        reading.warn(f"The file looks like UTF-8, but was read as {reading.mapping.encoding}, as is set.")


def _in_code_page(data: bytes, first_fault: int, reading: Reading) -> str:
    row = max(data.count(end, 0, first_fault) for end in (b"\n", b"\r")) + 1
    declared = marked_encoding(data) or reading.mapping.encoding
    if declared:
        raise reading.refusal(f"This is not valid {declared}. Save the file again as UTF-8.", row)
    start = max(0, data.rfind(b"\n", 0, first_fault))
    words = _FOREIGN_WORD.findall(data, start, start + 200_000)[:500] or [data[first_fault:][:20]]
    if _is_partly_utf8(data):
        raise reading.refusal(
            f"The file mixes UTF-8 with another encoding, in {quoted(words[0].decode(errors='replace'))}. "
            "Type that again and save the file as UTF-8. If all of it is in one code page, "
            f"""{reading.setting('encoding = "cp1252" (or the like)')}.""",
            row,
        )
    encoding, is_likely = _likeliest(words)
    example = quoted(words[0].decode(encoding, errors="replace"))
    way_out = reading.setting(f'encoding = "{encoding}" (or the right one)')
    if not is_likely or "\ufffd" in (text := data.decode(encoding, errors="replace")):
        raise reading.refusal(
            f"The file is not UTF-8, and does not tell its encoding. In {encoding} this row has {example}. "
            f"Save it as UTF-8, or {way_out}.",
            row,
        )
    reading.warn(f"The file is not UTF-8. It was read as {encoding}, which gives {example}; {way_out}.", row)
    reading.details["encoding"] = encoding
    return text


def _is_partly_utf8(data: bytes) -> bool:
    """Whether many words are valid UTF-8: common where two programs wrote a file, and rare by chance."""
    words = [word.decode(errors="replace") for word in set(_FOREIGN_WORD.findall(data, 0, 1_000_000))]
    is_valid = ["\ufffd" not in word or bool(re.search("[À-ÿ][a-zA-Z]", word)) for word in words]
    return sum(is_valid) * 4 > len(words)


def _likeliest(words: list[bytes]) -> tuple[str, bool]:
    """A code page, and whether the words make it likely enough to go on with a warning."""
    sample = b" ".join(words)
    western = sample.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252", True
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp1252", *_CODE_PAGES]).best()
    if best is None:
        return "cp1252", False
    variety = sum(byte > 127 for word in set(words) for byte in word)
    return best.encoding, variety >= _ENOUGH_TO_TELL and best.chaos < 0.1 and best.coherence > 0.3


def spellings_by_code_page(data: bytes) -> dict[str, str]:
    """A few words of the data in each code page that can decode them, the likeliest page first."""
    from charset_normalizer import from_bytes

    data = data[:200_000].rpartition(b"\n")[0] or data
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(data)))
    if sum(byte > 127 for word in words for byte in word) > _DENSE * sum(map(len, words)):
        found = from_bytes(b" ".join(words), cp_isolation=list(_OTHER_SCRIPTS))
        pages = [*(match.encoding for match in found), *_OTHER_SCRIPTS, *_LATIN]
    else:
        pages = [*_LATIN, *_OTHER_SCRIPTS]
    return {
        page: b", ".join(words[:4]).decode(page, "replace")
        for page in pages
        if "\ufffd" not in data.decode(page, "replace")
    }
