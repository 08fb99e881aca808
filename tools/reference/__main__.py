"""Write the generated files anew: `make reference`."""

from reference.files import PAGES, generated_files

for page in PAGES.glob("*.md"):
    page.unlink()
for path, text in generated_files().items():
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
