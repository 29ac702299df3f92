create table t (n int, name text, check (n < length(name) + 1)); insert into t values (1, 'ann');
