"""Writing files, so that none is ever half written or lost."""
