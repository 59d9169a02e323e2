"""The one table reader: from a file's bytes to columns of quantities."""
