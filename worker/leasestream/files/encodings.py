"""From bytes to text.

A byte-order mark, or the zero bytes of UTF-16, resolve the encoding, and so does being valid UTF-8. Any
bytes are valid in a Windows code page, so one is chosen only on evidence: names known to be in the text,
or the pattern that accents make in Western European words.
"""

import codecs
import re
from collections.abc import Iterable

from leasestream.model.names import fold

WESTERN = "cp1252"
_CODE_PAGES = (
    *(WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gbk", "cp949", "cp950", "cp874", "cp850", "mac_roman"),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED = ((re.compile(rb"(?:[\t-~]\0){2}"), "utf-16-le"), (re.compile(rb"(?:\0[\t-~]){2}"), "utf-16-be"))
_RUN = re.compile(rb"([A-Za-z]?)([\x80-\xff]+)(?=([A-Za-z]?))")
_ACCENTS = re.compile(rb"[\x8c\x9c\xc0-\xcf\xd1-\xd6\xd8-\xdc\xdf-\xef\xf1-\xf6\xf8-\xfc]{1,3}")
_SIGNS = re.compile(rb"[\x80\x85\x91-\x97\x99\xa0\xa1\xa3\xa7\xa9-\xab\xae\xb0\xb2\xb4\xb7\xba\xbb\xbf]")
_ONE_LETTER_WORDS = "àÀéÉèÈåÅ".encode(WESTERN)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]")


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    return next((encoding for pattern, encoding in _UNMARKED if pattern.match(start)), None)


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def looks_western(data: bytes) -> bool:
    """Whether each byte beyond ASCII is, in Windows-1252, an accent in a word or a common sign."""
    if _UTF8_LETTER.search(data):
        return False
    for before, run, after in set(_RUN.findall(data)):
        letters = _SIGNS.sub(b"", run)
        in_a_word = before or after or (len(letters) == 1 and letters in _ONE_LETTER_WORDS)
        if len(run) > 4 or (letters and not (in_a_word and _ACCENTS.fullmatch(letters))):
            return False
    return True


def code_page(sample: bytes, known_names: Iterable[str] = ()) -> str | None:
    """The code page of text that is not UTF-8, or None if nothing shows it."""
    telling = {fold(name) for name in known_names if not name.isascii()}

    def names_found(encoding: str) -> int:
        text = fold(sample.decode(encoding, "replace"))
        return sum(name in text for name in telling)

    best = max(("utf-8", *_CODE_PAGES), key=names_found) if telling else None
    if best is not None and names_found(best):
        return None if best == "utf-8" else best
    return WESTERN if looks_western(sample) else None


def decode_message(raw: bytes) -> str:
    """Raises UnicodeDecodeError unless the bytes are UTF-8, UTF-16, UTF-32 or plainly Windows-1252."""
    encoding = wide_encoding(raw) or ("utf-8" if is_utf8(raw) or not looks_western(raw) else WESTERN)
    return raw.decode(encoding).lstrip("\ufeff")
