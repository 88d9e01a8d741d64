# conda env create --file environment.yml && conda activate american-fbsde
# The list of packages is in pyproject.toml.
name: american-fbsde
channels: [conda-forge, nodefaults]
dependencies:
  - python >=3.11,<3.14  # on an Intel Mac, numba has no wheel for 3.14
  - pip
  - pip:
      - --editable .[workflow]
