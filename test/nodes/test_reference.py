import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.usefixtures("rclpy")
def test_the_reference_page_is_what_the_nodes_say():
    made = subprocess.run(
        [sys.executable, "-m", "tools.reference"], cwd=ROOT, stdout=subprocess.PIPE, check=True
    )
    advice = "run: python -m tools.reference > docs/reference.md"
    assert made.stdout.decode() == (ROOT / "docs" / "reference.md").read_text(encoding="utf-8"), advice
