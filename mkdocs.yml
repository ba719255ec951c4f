site_name: Helios HDL
site_description: A generator of FPGA Union-Find decoders for quantum error correction
site_dir: build/site
# So that the site can be opened as files, with no server.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [site.css]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: README.md
  - Getting started:
      - installing.md
      - tutorial.md
      - examples.md
  - Concepts:
      - algorithm.md
      - streaming.md
      - folded.md
      - incremental.md
      - tiles.md
      - hints.md
      - confidence.md
      - glossary.md
  - How-to guides:
      - planning.md
      - measurements.md
      - surgery.md
      - recalibration.md
      - bundle.md
      - boards.md
      - python.md
      - sweeps.md
      - upgrading.md
  - Reference:
      - commands.md
      - options.md
      - design-file.md
      - inputs.md
      - ports.md
      - manifest.md
      - registers.md
      - api.md
      - limits.md
  - Results:
      - accuracy.md
      - realtime.md
      - reaction.md
      - tiled-results.md
      - estimates.md
      - performance.md
      - paper.md
  - Contributing:
      - contributing.md
      - architecture.md
      - verification.md
