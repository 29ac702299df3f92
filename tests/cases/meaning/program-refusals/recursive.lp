a | b. {c}. a :- 2 { a; b; c }. b :- a.
