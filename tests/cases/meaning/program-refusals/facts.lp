r(z, z).
