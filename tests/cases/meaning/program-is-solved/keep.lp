:- s_(X, Y, fa).
