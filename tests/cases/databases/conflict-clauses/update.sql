create table t (id int primary key, n int);
insert into t values (1, 1), (1, 2) on conflict (id) do update set n = 3;
