create table t (a int primary key, b int);
insert into t values (1, 10), (2, 20), (2, 25);
create view v as select a, b * 2 as twice from t;
create view w (total) as select sum(twice) from v;
