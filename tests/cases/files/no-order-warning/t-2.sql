create table t (n int, name text, check (coalesce(name, 'a') < 'm')); insert into t values (1, 'ann');
