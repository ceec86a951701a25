site_name: bpvar
theme:
  name: readthedocs
  highlightjs: false
hooks:
  - docs/notebook_pages.py
exclude_docs: |
  *.py
  __pycache__/
extra_css:
  - notebook_pages.css
nav:
  - index.md
  - Using it:
      - output.md
      - plots.md
      - dating.md
      - forecasting.md
      - backtesting.md
      - mixtures.md
      - priors.md
      - process.md
      - running.md
      - saving.md
  - Notebooks:
      - examples/regime_analysis.md
      - examples/markov_switching.md
      - examples/monthly_note.md
  - Data:
      - data.md
      - reading-files.md
  - Background:
      - from-statsmodels.md
      - model.md
      - sampler.md
      - checks.md
      - paper.md
      - performance.md
      - limits.md
  - api.md
  - architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
