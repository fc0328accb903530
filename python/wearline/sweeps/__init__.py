"""One question over many variants of a plant."""
