"""[standard]: the standard procedure and the Zinsabschlag."""
