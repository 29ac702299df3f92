PRAGMA foreign_keys=OFF;
create table t (id int primary key, n int check (n > 0));
insert into t values (1, -1), (2, 2);
insert or ignore into t values (1, 10), (3, 3);
insert or replace into t values (2, 20);
insert into t values (3, 30), (4, 4) on conflict (id) do nothing;
