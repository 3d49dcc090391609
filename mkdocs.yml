# The manual as a site: `mkdocs serve`, or `mkdocs build`. It loads nothing from the network.
site_name: Liquidbench
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false # It would come from another host.
  navigation_depth: 2
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /index.md
nav:
  - Tutorial:
      - tutorial/first-measurement.md
  - How to:
      - how-to/real-rig.md
      - how-to/syringe-pump.md
      - how-to/knob-motor.md
      - how-to/pymeasure.md
      - how-to/wavelength.md
      - how-to/characterise.md
      - how-to/overnight.md
      - how-to/queue.md
      - how-to/after-a-failure.md
      - how-to/correcting-and-reprocessing.md
      - how-to/saved-files.md
      - how-to/fit.md
      - how-to/conversions.md
      - how-to/derive.md
      - how-to/publishing.md
      - how-to/python.md
      - how-to/drivers.md
      - how-to/adding-a-model.md
  - Reference:
      - reference/glossary.md
      - reference/window.md
      - reference/results-and-analysis.md
      - reference/commands.md
      - reference/rig-file.md
      - instruments.md
      - reference/plan-file.md
      - reference/calibration-file.md
      - reference/formats.md
      - reference/data-files.md
      - reference/analysis.md
      - reference/models.md
      - reference/python.md
      - Python packages:
          - reference/python/config.md
          - reference/python/acquisition.md
          - reference/python/analysis.md
          - reference/python/drivers.md
          - reference/python/simulators.md
  - Explanation:
      - explanation/methods.md
      - explanation/edge.md
      - explanation/echo.md
      - explanation/uncertainty.md
      - explanation/hazards.md
      - explanation/benchmarks.md
      - architecture.md
