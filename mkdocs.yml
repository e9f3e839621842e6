site_name: betcast
theme:
  name: mkdocs
  highlightjs: false
use_directory_urls: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Guide:
      - reading-a-result.md
      - library.md
      - command-line.md
      - monitoring.md
      - many.md
      - extending.md
      - migrating.md
  - Background:
      - mathematics.md
      - performance.md
      - paper.md
  - api.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
