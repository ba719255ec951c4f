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
# With these, the search works in those files too, and with no network.
plugins: [search, offline]
extra:
  polyfills: [iframe-worker.js]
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
  - Learn:
      - tutorial.md
      - algorithm.md
      - streaming.md
      - paper.md
      - glossary.md
  - Design:
      - planning.md
      - fewer-errors.md
      - tiles.md
      - python.md
  - Control a machine:
      - measurements.md
      - soft-readout.md
      - surgery.md
      - processor.md
  - Follow its noise:
      - calibration.md
      - learning.md
      - recalibration.md
  - Integrate:
      - bundle.md
      - amaranth.md
      - boards.md
  - Reference:
      - commands.md
      - inputs.md
      - ports.md
      - machine.md
      - manifest.md
      - api.md
      - upgrading.md
  - Results:
      - results.md
      - paper-results.md
  - Contributing:
      - contributing.md
      - architecture.md
      - verification.md
