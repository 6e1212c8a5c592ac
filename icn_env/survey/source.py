"""A survey's lines, piece by piece, from a text file, a gzip file or a workbook."""

import contextlib
import csv
import gzip
import io
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from icn_env.base import InputError, check_readable, cleaned, decoded, unknown
from icn_env.survey.cells import is_number

_PIECE, _LONGEST_LINE, _MOST_UNPACKED = 2**17, 1_000_000, 2_000_000_000
_NOT_ASCII, _LINES_IN_A_CELL = bytes(range(128, 256)), 30


class Source:
    def __init__(self, path: Path, encoding: str | None, sheet: str | None) -> None:
        check_readable(path)
        self.path, self.encoding = path, encoding
        self.is_workbook = path.suffix.lower() in (".xlsx", ".xlsm")
        if (encoding if self.is_workbook else sheet) is not None:
            name = "links_encoding" if self.is_workbook else "links_sheet"
            raise InputError(f"{name} has no effect on {path}; leave it out")
        self._sheet = _sheet_as_text(path, sheet) if self.is_workbook else b""

    def pieces(self) -> Iterator[str]:
        """Whole lines, with plain newlines. A piece does not end inside a quoted cell."""
        try:
            with self.path.open("rb") as file:
                data: Any = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
                data = io.BytesIO(self._sheet) if self.is_workbook else data
                start = data.read(_PIECE).rstrip(_NOT_ASCII)  # it may end within a character
                data.seek(0)
                self.encoding = self.encoding or decoded(start).encoding
                stream = io.TextIOWrapper(data, self.encoding, "backslashreplace")
                while text := stream.read(_PIECE) + stream.readline(_LONGEST_LINE):
                    for _ in range(_LINES_IN_A_CELL * (text.count('"') % 2)):
                        text += stream.readline(_LONGEST_LINE) if text.count('"') % 2 else ""
                    if len(text) >= _PIECE + _LONGEST_LINE or data.tell() > _MOST_UNPACKED:
                        limits = f"{_LONGEST_LINE:,} characters in a line, or of 2 GB unpacked"
                        raise InputError(f"{self.path} is over the limit of {limits}; drop columns")
                    text = cleaned(text.removesuffix("\n"), self.path, ", or set links_encoding")
                    yield unicodedata.normalize("NFKC", text) + "\n"
        except (LookupError, TypeError, UnicodeError):
            problem = f"{self.path} cannot be read with links_encoding={self.encoding!r}"
            raise InputError(f"{problem}; give one such as cp1251, gb18030 or utf-16-le") from None
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{self.path} cannot be read: {error}; restore it") from None


def _sheet_as_text(path: Path, name: str | None) -> bytes:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(each.file_size for each in archive.infolist()) > _MOST_UNPACKED / 4:
                raise InputError(f"{path} unpacks to over 500 MB; save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # of styles, which we do not read
            book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        with contextlib.closing(book):
            tops = {x.title: chain(*x.iter_rows(max_row=300, values_only=True)) for x in book}
            if name is not None and name not in tops:
                raise unknown(f"sheet of {path}:", name, tops)
            filled = [x for x, top in tops.items() if any(map(is_number, map(str, top)))]
            if name is None and len(filled) > 1:
                raise InputError(f"{path} has numbers on the sheets {filled}; set links_sheet")
            sheet = book[name or [*filled, *tops][0]]
            sheet.reset_dimensions()  # some programs write wrong ones
            csv.writer(text := io.StringIO(), delimiter="\t").writerows(sheet.values)
            return text.getvalue().encode("utf-8-sig")
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise a dozen kinds on a damaged file
        raise InputError(f"{path} is not a workbook ({error}); save it as CSV") from None
