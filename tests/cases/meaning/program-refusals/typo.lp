:- rr_(X, Y, fa).
