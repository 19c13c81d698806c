import os
from pathlib import Path


def data_file(name: str) -> Path:
    return Path(os.environ.get("SIGNOFF_DATA_DIR") or "~/.signoff", name)


def read_text(file: Path) -> str:
    """Return a file's text, without the space around it. The file may be UTF-8 or UTF-16."""
    data = file.read_bytes()
    # The text starts with ASCII, so a zero byte can only be half of a UTF-16 unit.
    encoding = "utf-8"
    if data.startswith((b"\0", b"\xfe")):
        encoding = "utf-16-be"
    elif data.startswith(b"\xff") or data[1:2] == b"\0":
        encoding = "utf-16-le"
    return data.decode(encoding, "replace").lstrip("\ufeff").strip()
