"""A survey's lines, piece by piece, from a text file, a gzip file or a workbook."""

import codecs
import contextlib
import csv
import gzip
import io
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from icn_env.base import STRAY_BYTES, InputError, check_readable, cleaned, detect_encoding, unknown
from icn_env.survey.advice import Doubt
from icn_env.survey.cells import is_number

MOST_COLUMNS = 16_384
_PIECE, _LONGEST_LINE, _MOST_UNPACKED, _SAMPLE_BYTES = 2**17, 1_000_000, 2_000_000_000, 20_000


class Source:
    def __init__(self, path: Path, encoding: str | None, sheet: str | None) -> None:
        check_readable(path)
        self.path, self._sheet = path, sheet
        self.is_workbook = path.suffix.lower() in (".xlsx", ".xlsm")
        if (encoding if self.is_workbook else sheet) is not None:
            name = "links_encoding" if self.is_workbook else "links_sheet"
            raise InputError(f"{name} has no effect on {path}; leave it out")
        self.stray_bytes = False
        self.encoding = "utf-8" if self.is_workbook else _checked(encoding) or self._detected()
        self.guessed = encoding is None and not self.encoding.startswith("utf")
        self._errors = "strict" if encoding else STRAY_BYTES
        self._sheet_text: list[str] = []

    def pieces(self) -> Iterator[str]:
        """Whole lines, with plain newlines. A piece does not end inside a quoted cell."""
        if self.is_workbook:
            self._sheet_text = self._sheet_text or list(self._from_workbook())
        rest = ""
        for text in self._sheet_text if self.is_workbook else self._decoded():
            text = rest + text
            end = max(text.rfind("\n"), text.rfind("\r", 0, -2)) + 1
            if text.count('"', 0, end) % 2 and len(text) < _LONGEST_LINE / 2:
                end = 0
            rest = text[end:]
            if len(rest) > _LONGEST_LINE:
                raise self.too_wide()
            if end:
                yield self._tidy(text[:end])
        if rest:
            yield self._tidy(rest + "\n")

    def too_wide(self) -> InputError:
        return InputError(
            f"{self.path} has a row of over {MOST_COLUMNS:,} columns or {_LONGEST_LINE:,} "
            "characters; check its line ends, or write one link per row"
        )

    def _tidy(self, text: str) -> str:
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return unicodedata.normalize("NFKC", cleaned(text, self.path))

    def _bytes(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                packed = file.peek(2).startswith(b"\x1f\x8b")
                stream, total = gzip.GzipFile(fileobj=file) if packed else file, 0
                while data := stream.read(_PIECE):
                    if (total := total + len(data)) > _MOST_UNPACKED:
                        raise InputError(f"{self.path} unpacks to over 2 GB; drop unused columns")
                    yield data
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{self.path} cannot be read: {error}; restore it") from None

    def _detected(self) -> str:
        start, rest, lines = b"", b"", dict[bytes, None]()
        for data in self._bytes():
            start = start or data[:4000]
            whole, _, rest = (rest[-_LONGEST_LINE:] + data).rpartition(b"\n")
            if not whole.isascii():
                lines |= dict.fromkeys(x for x in whole.split(b"\n") if not x.isascii())
            if sum(map(len, lines)) > _SAMPLE_BYTES:
                rest = b""
                break
        sample = b"\n".join([*lines, rest])
        encoding = detect_encoding(start, sample)
        is_clean = sample.decode("utf-8", "ignore").encode() == sample
        self.stray_bytes = encoding == "utf-8" and not is_clean
        return encoding

    def _decoded(self) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(self.encoding)(self._errors)
        try:
            yield from map(decoder.decode, self._bytes())
            yield decoder.decode(b"", final=True)
        except UnicodeError:
            raise InputError(
                f"{self.path} is not plain text in {self.encoding}; save it as UTF-8, or give its "
                "encoding in links_encoding (--links-encoding)"
            ) from None

    def _from_workbook(self) -> Iterator[str]:
        import openpyxl

        try:
            with zipfile.ZipFile(self.path) as archive:
                if sum(each.file_size for each in archive.infolist()) > _MOST_UNPACKED / 4:
                    raise InputError(f"{self.path} unpacks to over 500 MB; save it as CSV")
            with warnings.catch_warnings(action="ignore"):  # of styles, which we do not read
                book = openpyxl.load_workbook(self.path, read_only=True, data_only=True)
            with contextlib.closing(book):
                sheet = book[self._sheet_name(book.worksheets)]
                sheet.reset_dimensions()  # some programs write wrong ones
                rows = sheet.iter_rows(values_only=True)
                while part := list(islice(rows, 2000)):
                    csv.writer(text := io.StringIO(), delimiter="\t").writerows(part)
                    yield text.getvalue()
        except (OSError, KeyError, ParseError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{self.path} is not a workbook ({error}); save it as CSV") from None

    def _sheet_name(self, sheets: Sequence[Any]) -> str:
        names = [sheet.title for sheet in sheets]
        if self._sheet is not None:
            if self._sheet not in names:
                raise unknown(f"sheet of {self.path}:", self._sheet, names)
            return self._sheet
        tops = {x.title: chain(*x.iter_rows(max_row=300, values_only=True)) for x in sheets}
        filled = [name for name, top in tops.items() if any(map(is_number, map(str, top)))]
        if len(filled) > 1:
            problem = f"{self.path} has numbers on the sheets {', '.join(map(repr, filled))}"
            raise Doubt(problem, *({"sheet": name} for name in filled))
        return (filled or names)[0]


def _checked(encoding: str | None) -> str | None:
    try:
        return encoding and "".encode(encoding).decode(encoding) + codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"links_encoding={encoding!r} is not an encoding; give one such as cp1251 or gb18030"
        ) from None
