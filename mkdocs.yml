# `make docs` builds this. The site loads nothing from a network: mathematics is plain Unicode.
site_name: bubblecheck
site_dir: build/manual
use_directory_urls: false
strict: true

nav:
  - Start: index.md
  - tutorial.md
  - Pricing:
      - models.md
      - contracts.md
      - command-line.md
      - methods.md
  - Checking:
      - audit.md
      - reports.md
      - verdicts.md
      - paper.md
  - How it works:
      - entrance.md
      - early-exercise.md
      - monte-carlo.md
      - estimators.md
      - sweep.md
      - performance.md
      - architecture.md
  - glossary.md
  - reference.md

hooks: [docs/.build/outside.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3
      # Headings get the same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/tree]
          options:
            extensions: [docs/.build/docstrings.py]
            docstring_style: null
            filters: public
            heading_level: 3
            line_length: 88
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_toc_entry: false
            show_source: false
