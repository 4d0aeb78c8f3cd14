# For conda users: `conda env create`. A test keeps it in step with pyproject.toml.
name: robust-core
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - cvxpy>=1.7
  - highspy>=1.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyterlab>=4.2
  - loky>=3.4
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - pydantic>=2.8
  - python-calamine>=0.3
  - rich>=13.7
  - scipy>=1.13
  - tomlkit>=0.13
  - typer>=0.16
  - voila>=0.5.8
  - xlsxwriter>=3.2
  - pip
  - pip:
      - --editable .
