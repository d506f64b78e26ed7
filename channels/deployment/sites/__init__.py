"""Reading the tables and graphs that say where stations and users stand."""
