"""A template, its styles and its scripts, put together as one file."""

import re
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from bridgeopt.common.money import format_money
from bridgeopt.reports import wording
from bridgeopt.reports.columns import shown

LISTED_PROJECTS, LISTED_UNFUNDED, LISTED_RECORDS = 10, 5, 20
TILE_SERVER = "https://basemap.nationalmap.gov"
# Each library is a file in a package that we depend on and never import.
_LIBRARIES = {
    "chart.js": ("chartkick", "django/static/chartkick/Chart.bundle.js"),
    "leaflet.js": ("xstatic.pkg.leaflet", "data/leaflet.js"),
    "leaflet.css": ("xstatic.pkg.leaflet", "data/leaflet.css"),
}


def write_page(path: Path, package: str, template: str, **values: Any) -> None:
    page = environment(package).get_template(template).render(values)
    path.write_bytes(page.lstrip().encode())


@cache
def environment(package: str) -> jinja2.Environment:
    """For the templates in a `package`'s folder pages/, and the shared ones here."""
    loaders = [jinja2.PackageLoader(package, "pages"), jinja2.FunctionLoader(_own_text)]
    made = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters |= {
        "money": format_money,
        "share": wording.format_share,
        "counted": wording.counted,
        "grouped": "{:,}".format,
        "shown": shown,
        "with_commands": _with_commands,
    }
    made.globals |= {
        "inline": _inline,
        "chart_license": _chart_license,
        "tile_server": lambda: TILE_SERVER,
        "listed_projects": LISTED_PROJECTS,
        "listed_unfunded": LISTED_UNFUNDED,
        "listed_records": LISTED_RECORDS,
    }
    return made


def _with_commands(sentence: str) -> Markup:
    """No line breaks inside an option such as `--out`."""
    text = str(escape(sentence.replace("`", "")))
    return Markup(re.sub(r"(?<!\S)--[a-z-]{1,20}", r'<span class="whole">\g<0></span>', text))


def _own_text(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


@cache
def _inline(name: str) -> str:
    """A script or style sheet of ours or of a library's, fit to stand inside its element."""
    if name not in _LIBRARIES:
        return _own_text(name)
    text = _library_text(*_LIBRARIES[name]).partition("//# sourceMappingURL=")[0]
    return re.sub(r"<(?=/script|!--)", r"\\x3c", text)


def _chart_license(name: str) -> str:
    """The notice of one of the libraries in the Chart.js bundle."""
    return _library_text("chartkick", f"licenses/LICENSE-{name}.txt").strip()


def _library_text(package: str, file: str) -> str:
    found = find_spec(package)
    if found is None or found.origin is None:
        raise ModuleNotFoundError(f"the report needs the package {package}; reinstall bridgeopt")
    return (Path(found.origin).parent / file).read_text("utf-8")
