site_name: bpvar
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
hooks:
  - docs/hooks.py
exclude_docs: |
  *.py
  __pycache__/
extra_css:
  - code.css
  - manual.css
markdown_extensions:
  - codehilite:
      guess_lang: false
validation:
  anchors: warn
nav:
  - index.md
  - from-statsmodels.md
  - How to:
      - data.md
      - reading-files.md
      - regimes.md
      - dating.md
      - forecasting.md
      - nowcasting.md
      - shocks.md
      - backtesting.md
      - mixtures.md
      - priors.md
      - running.md
  - Notebooks:
      - examples/monthly_note.md
      - examples/markov_switching.md
      - examples/regime_analysis.md
  - Method:
      - model.md
      - cycle.md
      - sampler.md
      - checks.md
      - paper.md
  - Reference:
      - scores.md
      - performance.md
      - limits.md
      - output.md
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
            extensions: [docs/shared_docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
