"""The manual as a site. Build it with: sphinx-build -W docs site"""

import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import bayesgrav

project, release = "bayesgrav", bayesgrav.__version__
copyright = "The bayesgrav developers"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks are stored with their outputs
autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"bayesgrav {release}"
html_static_path, html_css_files = ["_static"], ["manual.css"]
html_show_sourcelink = html_copy_source = False
html_math_renderer = "mathml"  # browsers set it themselves, so the site needs no network


def write_formula(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def copy_notebooks(app):
    """Sphinx reads only its own folder."""
    copies = Path(app.srcdir, "notebooks")
    shutil.rmtree(copies, ignore_errors=True)
    copies.mkdir()
    for path in Path(app.srcdir).parent.glob("notebooks/*.ipynb"):
        shutil.copy2(path, copies)


def link_to_the_copies(app, name, source):
    source[0] = source[0].replace("](../notebooks/", "](notebooks/")


def setup(app):
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("builder-inited", copy_notebooks)
    app.connect("source-read", link_to_the_copies)
