"""Bytes to text."""

import codecs
import re

import charset_normalizer

from fleetopt.common.errors import InputError
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.upload import Upload

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A table has too few words for statistics, so the Western code pages are told apart by the letters they give.
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
_WESTERN_LETTERS = frozenset("åäöæøüßéèêëàâçîïôùûñáíóúœÅÄÖÆØÜÉÈÀÇ€£°²µ–—’“”·×\u00a0")


_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(upload: Upload, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a notice if its code page had to be guessed."""
    content = upload.content
    unicode = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if unicode is None and content[:2000].count(0) > len(content[:2000]) / 4:
        unicode = (
            "utf-16-le" if content[1:2000:2].count(0) > content[:2000:2].count(0) else "utf-16-be"
        )
    try:
        text, notices = content.decode(unicode or "utf-8"), tuple[str, ...]()
    except UnicodeDecodeError as error:
        if unicode:
            raise InputError(
                f"{upload.name} is damaged at byte {error.start:,}. Save it again as CSV."
            ) from None
        text, notices = _decode_legacy(upload, encoding)
    text = text.rstrip("\0")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{upload.name}, row {row}: there is a zero byte, so this is damaged or no text. Export it again as CSV."
        )
    return text, notices


def _decode_legacy(upload: Upload, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    mostly = upload.content.decode(errors="surrogateescape")
    if not encoding and len(_STRAY_BYTE.findall(mostly)) * 3 <= len(
        re.findall("[\x80-\ud7ff]", mostly)
    ):
        text = _STRAY_BYTE.sub(
            lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), mostly
        )
        return text, (f"{upload.name} is UTF-8 with some stray bytes, which were read as cp1252.",)
    page = encoding or _guess(upload.content)
    try:
        text = upload.content.decode(page)
    except (LookupError, ValueError):
        raise InputError(
            f"{upload.name} is not text in {quoted(page)}. Save it as CSV UTF-8, or set `encoding`.",
            setting="encoding",
        ) from None
    guessed = (
        f"{upload.name} is not Unicode and was read as {page}. If names look wrong, set `encoding`."
    )
    return text, () if encoding else (guessed,)


def _guess(content: bytes) -> str:
    unusual = bytes(byte for byte in range(128, 256) if byte in content)
    for page in _WESTERN_PAGES:
        if _WESTERN_LETTERS.issuperset(unusual.decode(page, errors="replace")):
            return page
    pages = [f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949)]
    best = charset_normalizer.from_bytes(
        b" ".join(re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", content[:50_000]))
        or content[:1_000_000],
        cp_isolation=pages,
    ).best()
    return "cp1252" if best is None or "cp1252" in best.could_be_from_charset else best.encoding
