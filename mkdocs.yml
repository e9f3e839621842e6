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
  - Start:
      - for-weather.md
      - for-hubs.md
      - for-sport.md
      - for-late-labels.md
  - Guide:
      - reading-a-result.md
      - intervals.md
      - reports.md
      - library.md
      - kinds.md
      - command-line.md
      - tables.md
      - files.md
      - diagnostics.md
      - calibration.md
      - change.md
      - in-time.md
      - monitoring.md
      - many.md
      - extending.md
      - migrating.md
  - Background:
      - mathematics.md
      - performance.md
      - paper.md
      - saved-format.md
      - code-map.md
  - glossary.md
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
            # The second pattern lists members that are the framework's own business.
            filters:
              - "!^_"
              - "!^(suited_to|bet_style|estimand|trace_of|verdict_lines|verdict|report|parts|of|of_checked|once|among|alone|adding|check|kinks|class_losses|blank|multiplies|position|stretches|chunks|lesson|memory_size|panels|page|usable|forecast_values|schedule|series_shape|first_series|kind|atoms|place_step|settle_step|read_step|is_stale_step|recount_step|yes_no_.*|notes_on|scheme|settled|portfolio|start_steps|open_step|close_step|is_relative|interleaved|chosen_alpha|timeline|scored|moments|shown|document|frame_columns|headline|lines|grid|figures|paths|proviso|outlook|decision_in_words|ranked|exits|noted|are|all_notes|try_out|call|sections|printed_sections|data_lines|plain_lines|answer_parts)$"
            docstring_section_style: list
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
