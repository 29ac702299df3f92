create table t (n int, name text, check (length(name) > 1)); insert into t values (1, 'ann');
