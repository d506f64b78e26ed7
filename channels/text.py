"""The one place where a file that a scenario names is found, and where text is decoded."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path

from channels import limits
from channels.errors import InputError, suggest

UNKNOWN = "\ufffd"
"""Stands for a byte of a code page that nothing names."""
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, such as an .xlsx workbook or an .npz file",
    b"\xd0\xcf\x11\xe0": "an Excel or Word document",
    b"\x1f\x8b": "compressed with gzip",
    b"{\\rtf": "rich text",
    b"MATLAB 5.0": "a MATLAB file",
    b"MATLAB 7.3": "a MATLAB file",
    b"\x93NUMPY": "a NumPy file",
}
DECLARATION = re.compile(rb"\s*<\?xml[^>]{0,100}?encoding\s*=\s*[\"']([\w.-]{1,40})[\"']")


def read_text(path: Path, encoding: str | None = None, *, lenient: bool = False) -> str:
    """Return a text file's contents, in normal form C and with line feeds for line ends.

    The encoding is the one that the file marks, else `encoding`, else UTF-8. A legacy code page
    is never guessed. Its bytes are refused unless they stand in a TOML comment, or the caller
    is `lenient`: it then gets `UNKNOWN` for each, and must refuse those that matter to it.
    """
    return decoded(read_bytes(path), path, encoding, lenient=lenient)


def decoded(data: bytes, path: Path, encoding: str | None = None, *, lenient: bool = False) -> str:
    """Return the text of a file's bytes, as `read_text` does."""
    for start, what in NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path}: it is {what}. A plain text file is needed here.")
    marked = _marked(data)
    chosen = marked or encoding or _declared(data)
    try:
        text = data.decode(chosen or "utf-8")
    except UnicodeDecodeError as error:
        text = _tidy(data.decode(chosen or "utf-8", errors="replace"))
        line = text.count("\n", 0, text.find(UNKNOWN)) + 1
        if chosen and chosen != "utf-8":
            raise InputError(
                f"{path}, line {line}: it is not valid {chosen} ({error.reason}). The file is cut "
                "off or has another encoding. Save it as UTF-8."
            ) from None
        if "\0" not in text and not lenient and not _only_in_comments(text):
            raise unknown_code_page(f"{path}, line {line}") from None
    except (LookupError, ValueError):
        raise InputError(
            f"{path}: {chosen!r} is not a known text encoding. Use a name such as 'cp1252'."
        ) from None
    text = _tidy(text)
    if "\0" in text:
        raise InputError(f"{path}: it holds binary data, not text. Save it as UTF-8 text.")
    return text


def unknown_code_page(place: str, other_fix: str = "") -> InputError:
    """Return the error for a character that depends on which code page the file is in."""
    return InputError(
        f"{place}: it is not UTF-8. The encoding is probably a legacy code page such "
        f"as Windows-1252, and the file does not say which. Save it as UTF-8{other_fix}."
    )


def read_bytes(path: Path) -> bytes:
    """Return the bytes of a file that is within the limit for text."""
    try:
        with path.open("rb") as file:
            small = path.stat().st_size <= limits.TEXT_FILE_BYTES
            data = file.read(limits.TEXT_FILE_BYTES + 1) if small else b""
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    if not small or len(data) > limits.TEXT_FILE_BYTES:
        raise InputError(
            f"{path}: it is larger than the limit of {limits.TEXT_FILE_BYTES // 2**20} MiB for a "
            "text file. Check that it is the right file, or keep only the part that you need."
        )
    return data


def _marked(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 or UTF-32 shows in where the zero bytes of its ASCII characters fall.
    head = data[:4096]
    zeros = [head[place::4].count(0) > len(head) / 16 for place in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _declared(data: bytes) -> str | None:
    """Return the code page that an XML file declares. A declaration legible here is not UTF-16."""
    match = DECLARATION.match(data)
    name = match[1].decode().lower() if match else "utf"
    return None if name.startswith("utf") else name


def _tidy(text: str) -> str:
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _only_in_comments(text: str) -> bool:
    try:
        return UNKNOWN not in repr(tomllib.loads(text))
    except (ValueError, RecursionError):
        return False


def locate(folder: Path, written: str, place: str) -> Path:
    """Return the file that `written` names, starting from `folder`.

    Backslashes separate folders. Letter case and Unicode normal form may differ from the name
    on disk if only one name then matches. `place` is the key that messages name.
    """
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in written):
        raise InputError(
            f"{place}: {written!r} holds a control character. Between double quotes a backslash "
            "starts an escape, so use forward slashes or single quotes."
        )
    try:
        path = folder / written
        if not path.exists():
            path = folder
            for part in Path(written.replace("\\", "/")).expanduser().parts:
                path = _step(path, part, f"{place}: there is no file {written!r}")
        if path.is_file():
            return path
    except (OSError, RuntimeError) as error:
        raise InputError(f"{place}: cannot reach {written!r} ({error}). Check the path.") from None
    raise InputError(f"{place}: {written!r} is a folder or a device. Name a file.")


def _step(folder: Path, part: str, problem: str) -> Path:
    if (folder / part).exists():
        return folder / part
    names = sorted(entry.name for entry in folder.iterdir())
    alike = [name for name in names if _folded(name) == _folded(part)]
    if len(alike) != 1:
        raise InputError(
            f"{problem}: {str(folder)!r} has no {part!r}, and paths start from the scenario's "
            f"folder. {suggest(part, alike or names)}"
        )
    return folder / alike[0]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
