"""The kernels of whole structures."""
