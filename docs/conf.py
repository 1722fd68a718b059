"""The manual as a site: `sphinx-build -W docs build/manual`."""

import sys
from pathlib import Path

from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx import addnodes

import bridgeopt

sys.path.insert(0, str(Path(__file__).parent))  # for listings.py

project, release = "bridgeopt", bridgeopt.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "listings"]
default_role, highlight_language = "py:obj", "none"
myst_heading_anchors = 4
smartquotes = False  # quoted words in docstrings are typed as they stand

html_theme, html_title = "furo", f"bridgeopt {release}"
html_show_copyright = html_copy_source = False

autodoc_default_options = {"members": True}
autodoc_preserve_defaults = True
autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False


def link_public_names(app, tree):
    """In the pages, a public name in backticks leads to its docstring."""
    for literal in list(tree.findall(nodes.literal)):
        name = literal.astext()
        is_text = isinstance(literal.parent, nodes.paragraph)
        # Commands and keys have one-word names too, such as `compare`.
        if is_text and name in bridgeopt.__all__ and (name[0].isupper() or "_" in name):
            link = addnodes.pending_xref(
                refdomain="py", reftype="obj", reftarget=f"bridgeopt.{name}"
            )
            literal.replace_self(link)
            link += literal


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("doctree-read", link_public_names)
