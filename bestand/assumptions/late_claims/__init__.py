"""Claims that have occurred but are not yet reported (Spätschäden): triangles and the chain ladder."""
