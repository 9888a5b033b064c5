# For conda: conda env create -f environment.yml && conda activate rps-storage
name: rps-storage
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - clarabel>=0.11
  - cvxpy>=1.9,<1.10
  - filelock>=3.15.1
  - hatchling>=1.27
  - highspy>=1.13
  - hypothesis>=6.100
  - ipykernel>=6.29.5
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - nbval>=0.11
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=3.0
  - papermill>=2.6
  - psutil>=6
  - pyarrow>=17
  - pytest-xdist>=3.6.1
  - pytest>=8
  - python-tzdata>=2024.1
  - requests>=2.32.2
  - ruamel.yaml>=0.18
  - scipy>=1.15
  - seaborn>=0.13.2
  - tqdm>=4.66
  - urllib3>=2.6.3
  - pip:
      - -e .[grid]
