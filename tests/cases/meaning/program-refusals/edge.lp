#edge (1, 2).
