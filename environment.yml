# For conda users: `conda env create`. A test keeps it in step with pyproject.toml.
name: robust-core
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - anywidget>=0.9.13
  - charset-normalizer>=3.3
  - cvxpy>=1.9
  - highspy>=1.14
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyter_client>=8.0.3
  - jupyter_server>=2.13,<3
  - jupyterlab>=4.2
  - llvmlite>=0.44
  - loky>=3.4
  - matplotlib>=3.9
  - numba>=0.63
  - numpy>=2.0
  - pandas>=2.2
  - pillow>=10
  - pvlib>=0.13.1
  - pydantic-core>=2.20
  - pydantic>=2.8
  - python-isal>=1.6
  - scipy>=1.13
  - tomlkit>=0.13
  - tornado>=6.2
  - traitlets>=5.6
  - typer>=0.19
  - voila>=0.5.8,<0.6
  - xlsxwriter>=3.2
  - pip
  - pip:
      - python-calamine>=0.11  # conda-forge has only earlier ones
      - --editable .
