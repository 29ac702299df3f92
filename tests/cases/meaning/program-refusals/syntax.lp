% a comment
ok.
bad(X :- ok.
