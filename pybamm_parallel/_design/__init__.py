"""A design file: a pack, its duty and its ageing, written down once as TOML."""
