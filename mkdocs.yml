site_name: tubegen
site_description: Robust nonlinear model predictive controllers, generated as C99
site_dir: build/site
use_directory_urls: false
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: site/*.py
extra_css: [site/style.css]
watch: [README.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: source/

theme:
  name: material
  font: false # The site loads nothing from elsewhere.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # as GitHub's

nav:
  - Start:
      - Contents: index.md
      - Overview: overview.md
      - Tutorial: tutorial.md
      - features.md
      - theory.md
  - Describe:
      - problem.md
      - receding.md
      - sensors.md
      - profiles.md
      - bounds.md
  - Run and test:
      - controller.md
      - filter.md
      - upsets.md
      - simulation.md
      - troubleshooting.md
      - case-studies.md
  - Deploy:
      - firmware.md
      - real-time.md
      - targets.md
      - integrations.md
  - Reference:
      - Python: api.md
      - command.md
      - c-interface.md
      - performance.md
  - Evidence:
      - guarantee.md
      - proofs.md
      - audit.md
      - misra.md
  - Internals:
      - method.md
      - paper.md
      - architecture.md
