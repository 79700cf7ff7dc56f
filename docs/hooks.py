"""What the site needs beyond this folder: the pages above it, and docstrings as `help` has them."""

import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import griffe
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
ABOVE = ("README.md", "CHANGELOG.md", "CONTRIBUTING.md", "CITATION.cff", "LICENSE")
COMPLETING = ("listing_options", "with_shared_arguments")


def on_files(files, config):
    for name in ABOVE:
        text = (ROOT / name).read_text("utf-8").replace("](docs/", "](")
        files.append(File.generated(config, name.replace("README", "index"), content=text))


def on_page_markdown(markdown, **_):
    above = "|".join(map(re.escape, ABOVE))
    return re.sub(rf"\.\./({above})", lambda found: found[1].replace("README", "index"), markdown)


class CompletedDocstrings(griffe.Extension):
    """Some decorators add shared arguments to a function's docstring."""

    def on_function(self, *, func, **_):
        if any(one.callable_path.endswith(COMPLETING) for one in func.decorators):
            func.docstring.value = inspect.getdoc(resolve_name(func.path))
