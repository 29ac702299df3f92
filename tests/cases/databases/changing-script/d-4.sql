create table t (a int default 5, b timestamp default now()); insert into t values (1, null);
insert into t values (1);
