title: Accelerated Life Tests
author: the altlib contributors
copyright: "2026"

# With the repository's address here, every page gets source and Binder buttons.
repository:
  url: ""
  branch: main

exclude_patterns: [".*", altlib, build, tests]

# altlib.book.extension runs the notebooks instead: several at once, and again when altlib changes.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, dollarmath]

bibtex_bibfiles: [chapters/references.bib]

latex:
  use_jupyterbook_latex: false

sphinx:
  config:
    # In place of Jupyter Book's own list, whose sphinx_thebe throws a script error on every page.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx.ext.autodoc
      - sphinx_book_theme
      - sphinx_comments  # unused, but Jupyter Book sets its options
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx-mathjax-offline
      - sphinxcontrib.bibtex
      - altlib.book.extension
    add_module_names: false
    autodoc_default_options: {members: true, inherited-members: BaseException}
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: py:obj  # `name` in a docstring is code, and a link if it is in the reference
    toc_object_entries: false
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    myst_heading_anchors: 3
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_ipywidgets_js: {}  # the default loads scripts from a CDN
    html_context: {default_mode: auto}
    html_show_copyright: false
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []  # otherwise the menu cannot open on a phone
      search_bar_text: Search this book
