"""Where the generated files belong."""

from pathlib import Path

from reference.pages import pages
from reference.snapshot import snapshot

PROJECT = Path(__file__).parents[2]
PAGES = PROJECT / "docs/reference"


def generated_files() -> dict[Path, str]:
    files = {PAGES / name: text for name, text in pages().items()}
    return files | {PROJECT / "tests/public_api.txt": snapshot()}
