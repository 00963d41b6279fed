"""Files that come with the package, but live outside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped_folder(in_checkout: str) -> Path:
    """`config/rigs` or `msg`. setup.py and CMakeLists.txt install each under `shipped`, by its last name."""
    installed = _PACKAGE / "shipped" / Path(in_checkout).name
    return installed if installed.is_dir() else _PACKAGE.parent / in_checkout


def shipped_definitions() -> dict[str, str]:
    """The text of each of our messages, by the name of its type."""
    files = sorted(shipped_folder("msg").glob("*.msg"))
    return {f"uvms_vision/msg/{file.stem}": file.read_text(encoding="utf-8") for file in files}
