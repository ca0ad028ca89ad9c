"""One file for each family of recording formats. Each describes a file as a `Stored`."""
