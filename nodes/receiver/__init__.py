"""How a node codes and decodes data, from what it measured: the real receiver."""
