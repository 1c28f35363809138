"""Text and numbers as spreadsheets and people write them."""

import codecs
import re
import unicodedata

import pandas as pd

from cooplsvi.errors import UserError, notice
from cooplsvi.readers.options import option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_EITHER_MARK = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"  # 1,234 is a thousand times 1.234, or the same
_TRUTH = dict.fromkeys(("1", "true", "yes", "y", "t"), True) | dict.fromkeys(
    ("0", "false", "no", "n", "f", ""), False
)


def decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data.count(0) > len(data) / 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise UserError(f"byte {error.start} is not {encoding} text; save the file as UTF-8") from None
        notice("the text is not UTF-8, and is read as Windows-1252")
        # Any other code page only garbles labels, as long as different bytes stay different.
        text = data.decode("cp1252", errors="backslashreplace")
    if "\0" in (text := text.rstrip("\0\x1a")):
        raise UserError("not a text file; MDP files are .npz, .mat or .csv")
    return re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", text))


def decimal_mark(probabilities: pd.Series, amounts: pd.Series) -> str | None:
    """The mark that the cells agree on. A probability has no thousands, so its mark always counts."""
    telling = pd.concat([probabilities, amounts[~amounts.map(_bare).str.fullmatch(_EITHER_MARK)]])
    marks = {mark for cell in telling.unique() if (mark := _own_mark(cell))}
    return marks.pop() if len(marks) == 1 else None


def numbers(column: pd.Series, mark: str | None) -> pd.Series:
    """Cells such as 0.5, 0,5, 1/2, 50%, −inf and 1 234,5. The index holds the line numbers."""
    values = {}
    for line, cell in column.drop_duplicates().items():
        where, text = f"line {line}: {column.name} is {cell!r}", _bare(cell)
        unclear = re.fullmatch(_EITHER_MARK, text)
        if unclear and not mark:
            raise UserError(
                f"{where}, which may have decimals or thousands; give {option('decimal', ',')} or"
                f" {option('decimal', '.')}"
            )
        try:
            values[cell] = _number(text, mark if unclear else _own_mark(text))
        except (ValueError, ZeroDivisionError):
            raise UserError(f"{where}; it must be a number") from None
        if unclear and mark and mark not in text:
            notice(f"{where}, and is read as {values[cell]:g}, because the decimal mark is {mark!r}")
    return column.map(values).astype(float)


def labels(column: pd.Series) -> pd.Series:
    """Whole numbers if all cells are, so that 1, 01 and 1.0 are one label. Otherwise the text."""
    whole = column.str.fullmatch(r"[-+]?\d+([.,]0{1,2}|\.0{4,})?")
    if whole.all():
        return column.map(lambda cell: int(re.split("[.,]", cell)[0])).astype(object)
    return column.astype(object)


def truths(column: pd.Series) -> pd.Series:
    values = column.str.casefold().str.replace(r"[.,]0+$", "", regex=True).map(_TRUTH)
    if values.isna().any():
        line = values.isna().idxmax()
        raise UserError(
            f"line {line}: {column.name} is {column[line]!r}; it must be true or false, or 1 or 0"
        )
    return values.astype(bool)


def _bare(cell: str) -> str:
    """Without a currency sign or spaces between thousands, and with ordinary digits and a leading minus."""
    cell = re.sub("[！-～]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
    text = re.sub("[−–]", "-", re.sub(r"[$€£¥]|(?<=\d)[\s'’](?=\d{3}(?!\d))", "", cell)).replace("∞", "inf")
    return re.sub(r"^\((.*)\)$|^(.+)-$", r"-\1\2", re.sub(r"^([-+])\s+", r"\1", text.strip()))


def _own_mark(text: str) -> str | None:
    """A decimal mark is the last mark in a number, and occurs once."""
    marks = re.findall("[.,]", text)
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else None


def _number(text: str, mark: str | None) -> float:
    if text.endswith("%"):
        return _number(text[:-1], mark) / 100
    if fraction := re.fullmatch(r"(-?\d+)\s*/\s*(\d+)", text):
        return int(fraction[1]) / int(fraction[2])
    whole, point, rest = text.partition(mark) if mark else (text, "", "")
    if re.search("[.,_]", whole) and not re.fullmatch(r"[-+]?\d{1,3}([.,]\d{2,3})*[.,]\d{3}", whole):
        raise ValueError(text)
    return float(re.sub("[.,]", "", whole) + "." * len(point) + rest)
