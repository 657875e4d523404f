# `make docs` builds the manual into site/. The hooks that it names are in docs/_site/.
site_name: latticesim
site_description: Simulation of nested lattice codes on the multiaccess relay channel
strict: true
use_directory_urls: false # so that the pages also open as files
exclude_docs: |
  /_site/*.py
  __pycache__/
  /results/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # no web fonts
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
extra_css: [_site/style.css]

hooks:
  - docs/_site/repository.py
  - docs/_site/api.py
  - docs/_site/commands.py
  - docs/_site/formulas.py

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/.]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/_site/docstrings.py]
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # GitHub's anchors

nav:
  - Home: index.md
  - Guide:
      - What compute-and-forward is: guide/compute-and-forward.md
      - Tutorial: guide/tutorial.md
      - Choosing a lattice and a scheme: guide/choosing.md
      - Choosing a decoder: guide/decoders.md
      - Fading, outage and throughput: guide/fading.md
      - Very low error rates: guide/rare-errors.md
      - Many users, MIMO and integer forcing: guide/many-users.md
      - Your own scheme: guide/own-schemes.md
      - Lattices and your own lattice: guide/lattices.md
      - Your own experiment: guide/own-experiments.md
      - Figures and tables for a paper: guide/figures.md
      - Long runs and clusters: guide/long-runs.md
  - Gallery: gallery.md
  - Reference:
      - Commands and options: reference/cli.md
      - Python API:
          - Overview: reference/api.md
          - lattice: reference/api/lattice.md
          - channel: reference/api/channel.md
          - relay: reference/api/relay.md
          - experiments: reference/api/experiments.md
      - Columns of the results: reference/columns.md
      - Channel model and conventions: reference/model.md
      - Relaying schemes: reference/schemes.md
      - Fading laws, positions and sweeps: reference/channels.md
      - Complex channels: reference/complex.md
      - Point-to-point link: reference/link.md
      - Lattices and nested codes: reference/lattices.md
      - Matrix files: reference/files.md
      - Files of channel gains: reference/gain-files.md
      - Stored results: reference/results.md
      - Clusters: reference/cluster.md
      - Limits: reference/limits.md
      - Platforms: reference/platforms.md
      - Glossary: reference/glossary.md
  - Methods and validation:
      - Analytic rates: methods/rates.md
      - Choosing powers and equations: methods/designs.md
      - How the decoders work: methods/decoders.md
      - Binning at the relay: methods/binning.md
      - Importance sampling and predicted curves: methods/rare-errors.md
      - Confidence intervals: methods/intervals.md
      - Reproducing the paper: methods/paper.md
      - Quantizers of the named lattices: methods/quantizers.md
      - Low-density lattice codes (LDLC): methods/ldlc.md
      - Construction A, LDA and trellis shaping: methods/construction-a.md
      - Benchmarks: methods/performance.md
  - Developing:
      - Architecture: developing/architecture.md
