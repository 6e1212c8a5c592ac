"""Settings for Sphinx. `make docs` builds the site into docs/_build/html."""

project = "icn-env"
extensions = ["myst_parser"]
html_theme = "furo"
html_title = "icn-env"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["tables.css"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3
myst_fence_as_directive = ["toctree"]
smartquotes = False


def _link_stored_tables(_app, _page, source):
    """They lie outside the site, so it offers them as a file."""
    source[0] = source[0].replace(
        "(../experiments/results/README.md)", "(path:../experiments/results/README.md)"
    )


def setup(app):
    from pygments.lexers import TextLexer

    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _link_stored_tables)
