"""Sphinx's settings for the site, which needs no network to build or to read."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx import addnodes
from sphinx.application import Sphinx

import gensym
import gensym.testing

ROOT = Path(__file__).parent.parent
FROM_ROOT = {"index": "README.md", "contributing": "CONTRIBUTING.md"}
SIDEBAR = {
    "Start here": "concepts tutorial",
    "Kernels": "deriving verdicts ranges survey operators emitted-code",
    "Sums": "sums taylor clusters",
    "Fitting data": "solvers maps approximation scipy",
    "Worked examples": "examples/*",
    "API reference": "reference/kernels reference/sums reference/solvers reference/testing "
    "reference/errors",
    "Commands and files": "command-line data-files model-format",
    "The project": "performance limits papers contributing architecture",
}

project = html_title = "gensym"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
smartquotes_action = "D"  # dashes only: quotes are often those of Python
highlight_language = "none"
default_role = "code"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give types and shapes in words
napoleon_use_param = napoleon_use_rtype = napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = html_copy_source = False

PUBLIC_MODULES = "gensym.", "gensym.testing.", "gensym.errors."
# Alone, `fit` is usually the method and `grid` a way to sum; `r` and `t` are everywhere.
LINKED = {"gensym", *gensym.__all__, *gensym.testing.__all__} - {"fit", "grid", "r", "t"}
LINKED |= {"Automatic", "Recurrence", "Report", "Solver", "SpdRange", "Verdict", "Witness"}
LINKED |= {"StraySiteWarning", "WildValueWarning"}


def typeset(writer: Any, formula: nodes.Element) -> None:
    """Formulas become MathML here, so that the browser loads no script for them."""
    mathml = tex2mathml(formula.astext(), as_block=isinstance(formula, nodes.math_block))
    # Under an exponent the closing bars of a norm keep their size, so the opening ones must too.
    writer.body.append(re.sub("<mo[^>]*>‖", '<mo stretchy="false">‖', mathml))
    raise nodes.SkipNode


def read_from_root(app: Sphinx, page: str, text: list[str]) -> None:
    """Two pages stand for files in the root, where a repository browser looks for them."""
    if page in FROM_ROOT:
        app.env.note_dependency(path := ROOT / FROM_ROOT[page])
        text[0] = path.read_text("utf-8").replace("](docs/", "](")
        text[0] = text[0].replace("](CONTRIBUTING.md", "](contributing.md")
    if page == "index":
        for caption, pages in SIDEBAR.items():
            options = ":hidden:", ":glob:", f":caption: {caption}"
            text[0] += "\n".join(["", "```{toctree}", *options, *pages.split(), "```"])


def escape_bars(app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: Any) -> None:
    """In a docstring |x| is a modulus, where reStructuredText would see a substitution."""
    lines[:] = [re.sub(r"(`.*?`|>>> .*)|\|", lambda m: m[1] or r"\|", line) for line in lines]


def link_names(app: Sphinx, page: nodes.document) -> None:
    """Link each public name to the reference, and show no private module's name."""
    for name in list(page.findall(lambda node: isinstance(node, nodes.literal | nodes.emphasis))):
        target = name.astext().partition("(")[0]
        is_link = isinstance(name.parent, nodes.reference | addnodes.pending_xref | nodes.title)
        if target.partition(".")[0] in LINKED and not is_link:
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            link["refspecific"] = True  # so that the end of a dotted name is enough
            name.replace_self(link)
            link += name
    for prefix in list(page.findall(addnodes.desc_addname)):
        if prefix.astext() not in PUBLIC_MODULES:
            prefix.parent.remove(prefix)


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("source-read", read_from_root)
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("doctree-read", link_names)
