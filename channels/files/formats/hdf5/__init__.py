"""The formats that are built on HDF5. They are read in a process of their own."""
