"""Bytes, as editors really save them, to the table that a TOML file holds."""

import codecs
import re
import tomllib
from typing import Any

from epiwidgets.errors import ModelError, shorten
from epiwidgets.model import limits

# The 32-bit marks come first, since one of them begins with a 16-bit mark.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_EQUATIONS = re.compile(r"^[ \t]*equations\s*=\s*(\"{3}|'{3}|\"|')(.*?)\1", re.DOTALL | re.MULTILINE)
# Western words seldom hold three accented letters in a row; other scripts, misread as Western, always do.
_ANOTHER_SCRIPT = re.compile(r"(?:[^\x00-\x7f\xa0×·²³µ–—]){3}|\ufffd")
_STRING_OR_COMMENT = re.compile(
    r'("""(?:[^\\]|\\.)*?"{3,5}' r"|'''.*?'{3,5}" r'|"(?:[^"\\\n]|\\.)*"' r"|'[^'\n]*'" r"|#[^\n]*)",
    re.DOTALL,
)


def check_size(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise ModelError(
            f"The file is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes for a model file.",
            "Check that it is the right file.",
        )


def decode_unicode(data: bytes) -> str | None:
    """The text, if the bytes are in a Unicode encoding; None if they may be in a code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is None:
            return None
        raise ModelError(
            f"The file begins as {encoding.removesuffix('-sig').upper()}, but is damaged or is not text.",
            "Save it again as UTF-8.",
        ) from None


def decode_code_page(data: bytes) -> tuple[int, str]:
    """The Windows code page and the text: Greek if the equations need it, else Western, else a refusal."""
    as_utf8 = data.decode("utf-8", errors="replace")
    broken = as_utf8.count("\ufffd")
    if sum(not character.isascii() for character in as_utf8) > 2 * broken:
        raise ModelError(
            "The file is UTF-8, but a character here is damaged.",
            "Type it again, and save the file as UTF-8.",
            line=as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1,
        )
    greek = data.decode("cp1253", errors="replace")
    equations = _EQUATIONS.search(greek)
    if equations and re.search("[Α-Ωα-ω]", re.sub("#.*|Χ", "", equations[2])):  # Western × reads as Chi.
        return 1253, greek
    western = data.decode("cp1252", errors="replace")
    for number, line in enumerate(western.split("\n"), start=1):
        if _ANOTHER_SCRIPT.search(line.partition("#")[0]):
            raise ModelError(
                "The file is not UTF-8, and its encoding cannot be told from the text here.",
                "Open it in an editor, and save it as UTF-8.",
                line=number,
            )
    return 1252, western


def read_table(text: str) -> dict[str, Any]:
    """Parse TOML, forgiving what has only one reading: Greek keys, odd spaces, a true minus sign, `.5`."""
    check_size(len(text))
    text = re.sub("\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\x00")
    if fenced := re.fullmatch(r"\s*```\w*(\n.*)```\s*", text, re.DOTALL):
        text = fenced[1]
    # tomllib needs time and memory quadratic in the number of parts of a dotted key.
    if re.search(r"""(?:\.[ \t]*(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*){40}""", text):
        raise ModelError(f"Keys are nested deeper than the limit of {limits.MAX_NESTING}.", "Check the file.")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_tidied(text))
    except tomllib.TOMLDecodeError as error:
        raise _explained(error, text) from None
    except (RecursionError, ValueError):
        raise ModelError(
            "The file has brackets or a number far past the limits of a model file.", "Check that it is one."
        ) from None


def _tidied(text: str) -> str:
    parts = _STRING_OR_COMMENT.split(text)
    for index in range(0, len(parts), 2):
        code = re.sub(r"[^\S\n]", " ", re.sub("[\ufeff\u200b]", "", parts[index])).replace("−", "-")
        code = re.sub(r"(= *[+-]?)\.(?=\d)", r"\g<1>0.", code)
        parts[index] = re.sub(r"[\w-]+", lambda word: word[0] if word[0].isascii() else f'"{word[0]}"', code)
    return "".join(parts)


def _explained(error: tomllib.TOMLDecodeError, text: str) -> ModelError:
    match = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error), re.DOTALL)
    if match is None:
        return ModelError(
            f"The file is not valid TOML: {shorten(error, 100)}.", "Close every quote and bracket."
        )
    line = text.split("\n")[int(match[2]) - 1]
    if comma := re.search(r"= *(-?\d+),(\d+)", line):
        cause, remedy = "a number has a decimal comma", f"Write {shorten(comma[1])}.{shorten(comma[2])}."
    elif re.search("[“”„‘’]", line):
        cause, remedy = "it has curly quotes", 'Type straight quotes (") in a plain text editor.'
    else:
        cause = shorten(match[1][:1].lower() + match[1][1:], 100)
        remedy = "Each line is key = value, with text in quotes and each key once."
    return ModelError(
        f"The file is not valid TOML at {shorten(line.strip())!r}: {cause}.",
        remedy,
        line=int(match[2]),
        column=int(match[3]),
    )
