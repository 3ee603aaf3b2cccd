"""The chain of PH/PH/c, which elimination and the matrix-geometric method share."""
