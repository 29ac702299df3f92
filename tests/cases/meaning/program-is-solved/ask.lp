ans(Y) :- r_(_, Y, tss).
