"""A reader for each format of channel file. Each gives named variables."""
