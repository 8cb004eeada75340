site_name: xtail
site_description: Tail indices, extreme quantiles, expectiles and Lp-quantiles
theme:
  name: readthedocs
  highlightjs: false
extra_css: [style.css]
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3
            inherited_members: true
nav:
  - Start:
      - Getting started: index.md
      - Choosing a method: choosing.md
      - Inputs, results and failures: results.md
      - Cautions: cautions.md
  - Get a number from a file:
      - Command line: command-line.md
      - Reading files: files.md
      - Plots: plots.md
  - Find a return level:
      - From a dated file to a design level: tutorials/design-level.md
      - From a grid to a map: tutorials/map.md
      - Time series and return levels: series.md
  - Use more than a plain sample:
      - Counts, weights and censoring: methods/weights.md
      - Truncated tails, and outliers: methods/truncation.md
      - Covariates: regression.md
      - Pairs, and kernel weights: methods/pairs.md
  - Run a study:
      - Simulation: simulation.md
      - Distributions: distributions.md
      - Your own estimator: extending.md
  - Differentiate, or use a GPU:
      - Gradients and risk contributions: differentiation.md
      - Backends, precision and limits: backends.md
  - Look up a formula:
      - The automatic estimate: methods/auto.md
      - Heavy tails: methods/heavy-tails.md
      - Lp-quantiles and expectiles: methods/lp.md
      - Weibull-type tails: methods/weibull.md
      - Any tail: methods/any-tail.md
      - Rules for k: methods/rules.md
      - Intervals: methods/intervals.md
  - Check the evidence:
      - Reproduced results: reproduced.md
      - Coverage by simulation: coverage.md
      - Performance: performance.md
  - Switch, or contribute:
      - Coming from R or Python's peers: migrating.md
      - API: api.md
      - Architecture: architecture.md
