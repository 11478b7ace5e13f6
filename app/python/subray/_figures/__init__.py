"""The plotter. It imports nothing from the package around it, so that `subray plot` can run it with only h5py and
matplotlib."""
