site_name: Omloop
site_dir: build/site
strict: true
use_directory_urls: false
extra_css: [site.css]
hooks: [deploy/docs_hooks.py]
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as on GitHub.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            merge_init_into_class: true
            heading_level: 3
            members_order: source
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
nav:
  - Start:
      - index.md
      - concepts.md
      - tutorial.md
      - commands.md
      - glossary.md
  - Dispatchers:
      - console.md
      - orders.md
      - decisions.md
      - calm.md
      - control-room.md
      - blockages.md
      - waiting.md
      - revisions.md
      - freight.md
  - Planners:
      - plan.md
      - rules.md
      - importing.md
      - spreadsheets.md
      - planning.md
      - rebalancing.md
      - robustness.md
      - rotations.md
      - python.md
      - api.md
  - Operators:
      - operations.md
      - events.md
      - http.md
      - realtime.md
      - kubernetes.md
      - security.md
      - monitoring.md
      - failures.md
  - Contributors:
      - contributing.md
      - architecture.md
      - search.md
      - model.md
      - benchmarks.md
