# Python and Java from conda-forge. In a copy of this repository:
#   conda env create -f environment.yml && conda activate polygen
name: polygen
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - openjdk=21
  - pip
  - pip:
      - .
