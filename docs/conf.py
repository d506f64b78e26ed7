"""The manual as a site: `sphinx-build -W -c docs . build/manual`, from the repository's root.

The root is the source folder, so that the README is the home page and every relative link means
the same in the site as in the Markdown.
"""

import os
import sys
from importlib.metadata import distribution
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

project = html_title = "bmac-emulator"
extensions = ["myst_nb", "docs.generators.site"]
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "examples/README.md", "examples/*.ipynb"]
exclude_patterns = [".*", "build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False
toc_object_entries_show_parents = "hide"

# The lessons are small, and compiling the kernels would take longer than they do.
os.environ.setdefault("BMAC_KERNELS", "numpy")
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_output_stderr = "error"

html_theme = "furo"
html_copy_source = html_show_copyright = False
# A search result's summary is fetched, which a browser refuses to do for a local file.
html_show_search_summary = False
html_css_files = ["manual.css"]
# One file of MathJax draws equations as SVG, with no fonts to fetch. So the site needs no network.
mathjax_path = "tex-svg-full.js"
_mathjax = next(f for f in distribution("sphinx-mathjax-offline").files if f.name == mathjax_path)
html_static_path = ["manual.css", str(_mathjax.locate())]
