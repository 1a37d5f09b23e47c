"""Bytes to text: as Unicode if they are that, else in the user's code page or a guessed one."""

import codecs
import re

import charset_normalizer

from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.upload import Upload

# UTF-32 comes first, since one of its marks begins with one of UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A table has too few words for statistics, so the Western code pages are told apart by the
# letters that they give.
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
_WESTERN_LETTERS = frozenset("åäöæøüßéèêëàâçîïôùûñáíóúœÅÄÖÆØÜÉÈÀÇ€£°²µ–—’“”·×\u00a0")
_ALL_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "cp936", "cp949"]
_NON_ASCII_WORD = re.compile(rb"[^\s,;]*[\x80-\xff][^\s,;]*")

# How much of a file is looked at: for the zero bytes of UTF-16, for words that show a code page,
# and as a whole where there are no such words.
_UTF16_SAMPLE_BYTES = 2_000
_WORD_SAMPLE_BYTES = 50_000
_WHOLE_SAMPLE_BYTES = 1_000_000

# What "surrogateescape" makes of a byte that is not UTF-8.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_NON_ASCII_LETTER = re.compile("[\x80-\ud7ff]")
# With this many good letters beyond ASCII for each stray byte, a file is UTF-8 all the same.
_LETTERS_PER_STRAY_BYTE = 3


def decode(upload: Upload, encoding: str | None) -> tuple[str, tuple[Notice, ...]]:
    """The text, and a notice if its code page had to be guessed.

    Args:
        encoding: The user's code page. It is used only for a file that is not Unicode.
    """
    unicode = _evident_unicode(upload.content)
    notices: tuple[Notice, ...] = ()
    try:
        text = upload.content.decode(unicode or "utf-8")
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
            f"{upload.name}, row {row}: there is a zero byte, so this is damaged or no text. "
            "Export it again as CSV."
        )
    return text, notices


def _evident_unicode(content: bytes) -> str | None:
    """The encoding that a byte order mark shows, or UTF-16 if zero bytes abound."""
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    # In UTF-16, one of the two bytes of each Latin letter is zero.
    sample = content[:_UTF16_SAMPLE_BYTES]
    if sample.count(0) > len(sample) / 4:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    return None


def _decode_legacy(upload: Upload, encoding: str | None) -> tuple[str, tuple[Notice, ...]]:
    if encoding:
        return _decode_as(upload, encoding), ()
    escaped = upload.content.decode(errors="surrogateescape")
    stray_bytes = len(_STRAY_BYTE.findall(escaped))
    if stray_bytes * _LETTERS_PER_STRAY_BYTE <= len(_NON_ASCII_LETTER.findall(escaped)):
        said = f"{upload.name} is UTF-8 with some stray bytes, which were read as cp1252."
        return _STRAY_BYTE.sub(_as_cp1252, escaped), (caution("stray_bytes", said),)
    page = _guess_page(upload.content)
    said = (
        f"{upload.name} is not Unicode and was read as {page}. If names look wrong, set `encoding`."
    )
    return _decode_as(upload, page), (caution("encoding_guessed", said),)


def _as_cp1252(stray_byte: re.Match[str]) -> str:
    return stray_byte[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _decode_as(upload: Upload, page: str) -> str:
    try:
        return upload.content.decode(page)
    except (LookupError, ValueError):
        raise InputError(
            f"{upload.name} is not text in {quoted(page)}. "
            "Save it as CSV UTF-8, or set `encoding`.",
            setting="encoding",
        ) from None


def _guess_page(content: bytes) -> str:
    non_ascii = bytes(byte for byte in range(128, 256) if byte in content)
    for page in _WESTERN_PAGES:
        if _WESTERN_LETTERS.issuperset(non_ascii.decode(page, errors="replace")):
            return page
    words = _NON_ASCII_WORD.findall(content[:_WORD_SAMPLE_BYTES])
    sample = b" ".join(words) or content[:_WHOLE_SAMPLE_BYTES]
    best = charset_normalizer.from_bytes(sample, cp_isolation=_ALL_PAGES).best()
    if best is None or "cp1252" in best.could_be_from_charset:
        return "cp1252"
    return best.encoding
