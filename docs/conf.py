"""The site's settings. `make docs` builds it."""

import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "bdris-env"
copyright = "The bdris-env contributors"
extensions = ["myst_nb", "sphinx_copybutton", "_extension"]
exclude_patterns = ["_build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

nb_execution_mode = "cache"
nb_execution_in_temp = nb_execution_raise_on_error = nb_merge_streams = True
nb_execution_timeout = 300
nb_output_stderr = "remove"  # progress, and the notice that kernels are compiled
# The tutorials must not touch the datasets or the cache of whoever builds the site.
_scratch = tempfile.TemporaryDirectory()
os.environ |= {"MINARI_DATASETS_PATH": f"{_scratch.name}/datasets", "BDRIS_CACHE": f"{_scratch.name}/cache"}

html_theme = "furo"
html_math_renderer = "drawn"
html_static_path = ["_static"]
html_css_files = ["site.css"]
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True
