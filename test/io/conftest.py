import sys
from pathlib import Path

import pytest

# For made_bags: this folder cannot be imported as a package, because the name `io` is taken.
sys.path.append(str(Path(__file__).parent))


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes, and gives the file's path."""

    def save(content, name="file.yaml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
