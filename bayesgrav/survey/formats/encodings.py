"""Bytes to text, where a file may not say its encoding or may not keep to it.

Text that is not Unicode is read in the likeliest of Windows-1252, Windows-1251, KOI8-R, DOS 866,
Shift JIS, GB 18030, Big5 and EUC-KR. A stray byte in a UTF-8 file spoils no other word.
"""

import codecs
import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from .table import listed, shorten

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_CODE_PAGES = {
    "cp1252": "Windows-1252",
    "cp1251": "Windows-1251, Cyrillic",
    "koi8_r": "KOI8-R, Cyrillic",
    "cp866": "DOS 866, Cyrillic",
    "cp932": "Shift JIS, Japanese",
    "gb18030": "GB 18030, Chinese",
    "cp950": "Big5, Chinese",
    "cp949": "EUC-KR, Korean",
}
_EVERYDAY = {  # the bytes of the alphabet, or of the first level of characters
    "cp1251": rb"[\xc0-\xff\xa8\xb8\xb9\xb0\xb5]",
    "koi8_r": rb"[\xc0-\xff\xa3\xb3]",
    "cp866": rb"[\x80-\xaf\xe0-\xf1\xf8\xfc]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]",
    "cp949": rb"[\xa1\xb0-\xc8][\xa1-\xfe]",
}
# Each byte keeps a letter of its own, so that two names never become one.
_WESTERN = "".join(bytes([n]).decode("cp1252", errors="ignore") or chr(n) for n in range(256))
_SIGNS, _PUNCTUATION = "µ°º±²³¹·×§©®€£¼½¾«»", "–—‘’“”´…\xa0"
_ACCENTED = "À-ÖØ-öø-ÿŠšŽžŒœ"
_WESTERN_WORD = re.compile(
    rf"(?:[@-\x7f{_SIGNS}{_PUNCTUATION}]"
    rf"|(?<=[A-Za-z])[{_ACCENTED}]{{1,2}}+|[{_ACCENTED}]{{1,2}}+(?=[A-Za-z]))+"
)
# In all these code pages a byte under 0x40 stands for itself, and so ends a word.
_WORD = re.compile(rb"(?<![\x40-\xff])[\x40-\x7f]*+[\x80-\xff][\x40-\xff]*")
_CELL = re.compile(rb'[^\s,;|"]+')
_MOST_WORDS = 2000  # to judge a code page by


class Decoded(NamedTuple):
    text: str
    encoding: str
    doubts: tuple[str, ...] = ()  # notes on what had to be guessed


def to_text(data: bytes) -> Decoded:
    """Unicode by its mark or its form. Any other word is read in the likeliest code page."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "UTF-8")
    if encoding == "UTF-8" and data[:400].count(0) > len(data[:400]) / 3:
        encoding = "UTF-16-BE" if data[:400:2].count(0) > data[1:400:2].count(0) else "UTF-16-LE"
    with suppress(UnicodeDecodeError):
        return Decoded(data.decode(encoding), encoding)
    if 0 in data[:400]:  # no text at all
        return Decoded(_western(data), encoding)
    data, doubts = _without_a_stray_byte(data.removeprefix(codecs.BOM_UTF8))
    words = list(dict.fromkeys(_WORD.findall(data)))
    read = {word: text for word in words if (text := _as_utf8(word))}
    if 3 * len(read) < len(words):  # a word in a code page may be valid UTF-8 by chance
        read = {}
    if damaged := [text for word, text in read.items() if text.encode() != word]:
        doubts.append(_stray_note(damaged))
    name = "UTF-8"
    if others := [word for word in words if word not in read]:
        page = _code_page(others[:_MOST_WORDS])
        name = f"{'UTF-8, and in part ' * bool(read)}taken as {_CODE_PAGES[page]}"
        read |= {word: _in_code_page(word, page) for word in others}
        if odd := [read[w] for w in others if page != "cp1252" or not _is_western(w)]:
            doubts.append(
                f"Check the names: the file is not UTF-8, and its encoding was guessed "
                f"({_CODE_PAGES[page]}), which gives {listed(map(shorten, odd), 4)}. If that is "
                "wrong, or another file names the same stations, save it as UTF-8."
            )
    text = _WORD.sub(lambda word: read[word[0]].encode(), data).decode()
    return Decoded(text, name, tuple(doubts))


def _western(data: bytes) -> str:
    return codecs.charmap_decode(data, "strict", _WESTERN)[0]


def _is_western(word: bytes) -> bool:
    text = _western(word)
    crowded = re.search(rf"[{_SIGNS}][{_SIGNS}{_ACCENTED}]|[{_ACCENTED}][{_SIGNS}]", text)
    return bool(_WESTERN_WORD.fullmatch(text)) and not crowded


def _as_utf8(word: bytes) -> str | None:
    """A word that is UTF-8, but for one stray byte at most."""
    text = word.decode(errors="ignore")
    lost = len(word) - len(text.encode())
    return None if text.isascii() or lost > 1 else text


def _without_a_stray_byte(data: bytes) -> tuple[bytes, list[str]]:
    """Drop the one byte that is not UTF-8, if it spoils a name that occurs elsewhere."""
    text = data.decode(errors="surrogateescape")
    if len(strays := re.findall("[\udc80-\udcff]", text)) != 1:
        return data, []
    cells, stray = Counter(_CELL.findall(data)), _WESTERN[ord(strays[0]) - 0xDC00]
    before, after = (part.encode() for part in text.split(strays[0]))
    head = re.split(rb'[\s,;|"]', before[-200:])[-1]
    tail = re.split(rb'[\s,;|"]', after[:200])[0]
    is_name = re.search(rb"[A-Za-z\x80-\xff]", head + tail) and stray not in "µ–—"
    # Beside a number, a letter or a symbol may be meant, as in station 12а.
    is_noise = not (head and tail) and (stray == "ÿ" or not stray.isprintable())
    if head + tail in cells and (is_name or is_noise):
        return before + after, [_stray_note([(head + tail).decode()])]
    return data, []


def _stray_note(names: list[str]) -> str:
    return f"Check the names: a stray byte was left out of {listed(map(shorten, names), 4)}."


def _code_page(words: list[bytes]) -> str:
    """Western where Latin letters prevail. Only the words are judged: numbers say nothing."""
    sample = b" ".join(words)
    latin, other = (len(re.findall(form, sample)) for form in (rb"[A-Za-z]", rb"[\x80-\xff]"))
    if latin >= 2 * other or all(map(_is_western, words)):
        return "cp1252"
    from charset_normalizer import from_bytes

    # A few names are too little for the library alone, so the everyday letters narrow its choice.
    pages = [page for page in _EVERYDAY if all(_is_everyday(word, page) for word in words)]
    best = from_bytes(sample, cp_isolation=pages or list(_CODE_PAGES)).best()
    return best.encoding if best and best.encoding in _CODE_PAGES else [*pages, "cp1252"][0]


def _is_everyday(word: bytes, page: str) -> bool:
    if not re.fullmatch(rb"(?:[@-\x7f]|%s)++" % _EVERYDAY[page], word):
        return False
    return not re.search(
        "[а-яё][А-ЯЁ]{2}|^[а-яё][А-ЯЁ]|\ufffd", word.decode(page, errors="replace")
    )


def _in_code_page(word: bytes, page: str) -> str:
    """A unit keeps its µ, which a wrong guess would join to the next letter."""
    if page != "cp1252" and not re.search(rb"(?i)(?<![\x80-\xff])\xb5(?:gal|m\b)", word):
        with suppress(UnicodeDecodeError):
            return word.decode(page)
    return _western(word)
