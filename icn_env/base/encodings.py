"""Which encoding a text file has."""

import codecs
import contextlib
import re

DASHES = "−‐‑‒–—﹣－"
STRAY_BYTES = "icn-stray-bytes"
"""An error handler for UTF-8 that some Windows program has added to."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "mac_roman", "cp932", "gb18030", "latin-1")
_CYRILLIC = ("cp1251", "koi8_r", "cp866")
# Each code page with the lead bytes, in a national standard, of its everyday characters. Korean
# comes first, as all its bytes are also everyday Chinese.
_EAST_ASIAN = {
    "cp949": ("euc_kr", [(0xA1, 0xA3), (0xB0, 0xC8)]),
    "cp932": ("euc_jp", [(0xA1, 0xA5), (0xB0, 0xCF)]),
    "gb18030": ("gb2312", [(0xA1, 0xA3), (0xB0, 0xD7)]),
    "euc_jp": ("euc_jp", [(0xA1, 0xA5), (0xB0, 0xCF)]),
    "big5": ("big5", [(0xA1, 0xC6)]),
}
_OTHERS = ("cp1253", "cp1255", "cp1256", "cp874")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError) or error.encoding != "utf-8":
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_windows)


def detect_encoding(start: bytes, sample: bytes) -> str:
    """From a file's first bytes, and whole lines of it that hold what is not ASCII."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) / 4:
        width = 32 if start.count(0) > 0.6 * len(start) else 16
        return f"utf-{width}-{'be' if start[0] == 0 else 'le'}"
    text = sample.decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", text))
    if start.startswith(codecs.BOM_UTF8) or len(re.findall("[^\0-\x7f]", text)) >= 2 * stray:
        return "utf-8"
    # Western text has its accents and signs one or two at a time.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    among_letters = len(re.findall(rb"[a-z][\x80-\xff]{1,2}[a-z]|[\x80-\xff][a-z]{2}", sample))
    alone = sum(len(run) == 1 for run in runs)
    signs = len(re.findall(rb"(?:\x81\x7c|\xa3\xad|\xa1\xaa|\xa8\x43)[0-9]", sample))
    foreign = max(alone, among_letters) + signs < 0.8 * len(runs)
    return (foreign and _script(sample)) or _western(sample)


def _western(sample: bytes) -> str:
    """These agree on digits. What matters most is that minus signs come out as such."""
    minus_signs = {}
    for encoding in _WESTERN:
        with contextlib.suppress(UnicodeError):
            minus_signs[encoding] = len(re.findall(f"[{DASHES}][0-9]", sample.decode(encoding)))
    return max(minus_signs, key=lambda encoding: minus_signs[encoding])


def _script(sample: bytes) -> str | None:
    """charset-normalizer's candidates. A survey has too few words for its ranking alone, so a
    candidate that gives everyday characters throughout goes first."""
    from charset_normalizer import from_bytes

    known = [*_EAST_ASIAN, *_CYRILLIC, *_OTHERS]
    matches = from_bytes(sample, cp_isolation=known, threshold=1.0, preemptive_behaviour=False)
    candidates = [name for match in matches for name in match.could_be_from_charset]
    shares = {name: _everyday_share(sample, name) for name in known if name not in _OTHERS}
    best = max(shares, key=lambda name: shares[name])
    return best if shares[best] >= 0.75 else next(iter(candidates), None)


def _everyday_share(sample: bytes, encoding: str) -> float:
    try:
        words = re.findall("[^\0-\x7f]+", sample.decode(encoding))
    except UnicodeError:
        return 0.0
    if encoding in _CYRILLIC:
        usual = sum(len(w) for w in words if re.fullmatch(f"[А-ЯЁІЇЄ]?[а-яёіїє]*|[{DASHES}№°]", w))
        capitals = sum(len(w) for w in words if re.fullmatch("[А-ЯЁ]{2,}", w))
        return (usual + 0.8 * capitals) / max(sum(map(len, words)), 1)
    standard, leads = _EAST_ASIAN[encoding]
    codes = [character.encode(standard, "replace") for character in "".join(words)]
    usual = sum(len(c) == 2 and any(low <= c[0] <= high for low, high in leads) for c in codes)
    return usual / max(len(codes), 1)
