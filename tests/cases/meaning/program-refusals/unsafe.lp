
bad(X) :- not r(X, X).
