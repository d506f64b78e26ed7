"""The formats of site files. Each gives records of text, so all are read alike from there on."""
