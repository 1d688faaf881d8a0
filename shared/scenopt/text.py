"""Text as people and programs save it: the one place where bytes become characters.

Unicode in any form is recognised. A legacy code page does not name itself, and statistical
detectors misread files as short as ours. So one is accepted only where a single reading of the file
looks like words, or a single reading holds the names that the caller expects.
"""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Collection
from itertools import pairwise

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüœß"
_LATIN = {
    "cp1252": (_WESTERN, "áðéíóúýþæö"),
    "cp850": (_WESTERN,),
    "mac_roman": (_WESTERN,),
    "cp1250": ("ąćęłńóśźż", "áäčďéěíľĺňóôřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıİöşüâ",),
}
"""For each code page, the accented letters of the languages written in it."""
_SCRIPTS = {"cp1251": "CYRILLIC", "cp1253": "GREEK", "cp1255": "HEBREW", "cp1256": "ARABIC"}
_DOUBLE_BYTE = {"cp932": "shift_jis", "gbk": "gb2312", "cp949": "euc_kr", "cp950": "big5"}
"""Each with the subset of its characters that are in everyday use."""
_CODE_PAGES = (*_LATIN, *_SCRIPTS, *_DOUBLE_BYTE)
_SUPERSEDED = ("cp850", "mac_roman")
"""By cp1252, which wins where it too makes sense."""
_SIGNS = "°µ²³ºª€£¥§±·½¼¾«»“”„…—©®™‰¿¡№•\u00d7\u2013\u2018\u2019\u00a0"
_WITHOUT_SIGNS = dict.fromkeys(map(ord, _SIGNS), " ")
_SAMPLE_WORDS = 2000


class UndecodableError(ValueError):
    """The bytes are not text in an encoding that can be told from them."""


def check_encoding(name: str) -> str:
    """The name, if it is that of a text encoding."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {name!r:.80}; an example is 'cp1252'") from None
    return name


def fold(name: str) -> str:
    """The same for two names that differ only in case, character width or word separators."""
    return "_".join(re.split(r"[\s_-]+", unicodedata.normalize("NFKC", name).strip())).casefold()


def marked_encoding(data: bytes) -> str | None:
    """The form of Unicode that a byte-order mark, or UTF-16's pattern of zeros, shows."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes, encoding: str | None = None, *, expected: Collection[str] = ()) -> str:
    """The text, with plain newlines and composed accents. It probably holds `expected`."""
    known = marked_encoding(data) or encoding
    try:
        text = data.decode(known or "utf-8")
    except ValueError as error:
        if known:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise UndecodableError(f"line {line} is not valid {known}") from None
        text = _from_code_page(data, expected)
    return _tidy(text)


def decode_roughly(data: bytes) -> str:
    """Like `decode`, but where that would fail only the ASCII characters can be trusted."""
    try:
        return decode(data)
    except UndecodableError:
        return _tidy(data.decode(marked_encoding(data) or "utf-8", "replace"))


def _tidy(text: str) -> str:
    # Files joined end to end keep a byte-order mark each, and DOS tools end theirs with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    text = unicodedata.normalize("NFC", text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _from_code_page(data: bytes, expected: Collection[str]) -> str:
    pieces = re.findall(rb"[^\0-/:-?]+", data[:4_000_000])
    unusual = list(dict.fromkeys(piece for piece in pieces if not piece.isascii()))
    sample = b" ".join(unusual[:_SAMPLE_WORDS])
    readings = {}
    for page in _CODE_PAGES:
        try:
            data.decode(page)
        except UnicodeDecodeError:
            continue
        readings[page] = sample.decode(page, "replace")
    names = [fold(name) for name in expected if not name.isascii()]
    named = [
        p
        for p in readings
        if any(name in fold(data[:65_536].decode(p, "replace")) for name in names)
    ]
    likely = [page for page in named or readings if _looks_right(readings[page], page)] or named
    if "cp1252" in likely:
        likely = [page for page in likely if page not in _SUPERSEDED]
    if len({data.decode(page) for page in likely}) == 1:
        return data.decode(likely[0])
    raise UndecodableError(_doubt(data, unusual, likely))


def _doubt(data: bytes, unusual: list[bytes], likely: list[str]) -> str:
    for piece in unusual:
        shown = {piece.decode(page, "replace")[:40]: page for page in reversed(likely)}
        if len(shown) > 1:
            choices = " or ".join(f"{text!r} ({page})" for text, page in reversed(shown.items()))
            line = data.count(b"\n", 0, data.find(piece)) + 1
            return f"the encoding is not UTF-8 and is ambiguous: line {line} may say {choices}"
    text = data.decode(errors="replace")
    line = text.count("\n", 0, text.find("\ufffd")) + 1
    return f"line {line} is not UTF-8, and the file does not show which encoding it has"


def _looks_right(text: str, page: str) -> bool:
    if page in _DOUBLE_BYTE:
        everyday = text.encode(_DOUBLE_BYTE[page], "replace") == text.encode(page, "replace")
        stray = re.search("[\uff61-\uff9f]|[a-z][^\0-\x7f]{1,2}[a-z]", text)
        return everyday and not stray and bool(re.search("[\u3040-\ud7a3]{2}", text))
    if re.search(r"[^\W\d][³¥¼½¾£“”„«»•™§©®±¿¡€‰][a-z]|£[^\W\d]", text):
        return False
    text = text.translate(_WITHOUT_SIGNS)
    words = [word for word in re.findall(r"[^\0-@\[-`{-\x7f]+", text) if not word.isascii()]
    for word in words:
        capitals = [b for a, b in pairwise(word) if a.islower() and a != "ß" and b.isupper()]
        if not word.isalpha() or not "".join(capitals).isascii():
            return False
    letters = set("".join(words))
    if page in _SCRIPTS:
        one_script = all(unicodedata.name(letter).startswith(_SCRIPTS[page]) for letter in letters)
        return one_script and any(len(word) > 1 for word in words)
    if any(len(word) > 1 and not re.search("[A-Za-z]", word) for word in words):
        return False
    accented = {letter for letter in letters if not letter.isascii()}
    # A table of places mixes languages, so only each word has to keep to one.
    return all(
        any(accented & set(word) <= set(alphabet + alphabet.upper()) for alphabet in _LATIN[page])
        for word in words
    )
