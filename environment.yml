name: eegkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  # widgets/static/figures.js replaces a function of BokehJS, and plot_widget.py writes its patches.
  - bokeh>=3.7,<3.10
  - faker>=30
  - h5netcdf>=1.6
  - h5py>=3.11
  - holoviews>=1.21,<2
  # The widgets are given their classes through its private _dom_classes.
  - ipywidgets>=8.1,<8.2
  - joblib>=1.4
  # widgets/figures/plot_widget.py overrides private methods of its BokehModel.
  - jupyter_bokeh>=4.1,<4.2
  - jupyter_server>=2.4,<3
  - jupyterlab>=4.4,<5
  - latex2mathml>=3.77
  - lazy_loader>=0.4
  - mistune>=3.0.2
  - mne-base>=1.10
  - nbclient>=0.10
  - nbconvert>=7.16.6
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pooch>=1.8
  - psutil>=5.9.4
  - pymatreader>=1.0
  - pywavelets>=1.7
  - scikit-learn>=1.6
  - scipy>=1.14
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - voila>=0.5.8,<0.6
  - xarray>=2025.8,<2027
  - pip
  - pip:
      - pm-remez>=0.3
      - pyxdf>=1.17
      - -e .
