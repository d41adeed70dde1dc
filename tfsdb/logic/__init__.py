"""Signatures, structures, packing and the kernel. Nothing here knows of files."""
